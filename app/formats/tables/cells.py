"""A workbook's cell as people see it, where its format says more than its value."""

import datetime as dt
import functools
import re
from typing import Any, NamedTuple

from chainsched.formats.tables.units import unit_named

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_CODE = re.compile(r'((?:"[^"]*"|\\.|[-/ ])*)(0{2,})')


class Unusable(NamedTuple):
    """A workbook cell that holds no value."""

    cause: str


def error_cell(shown: object) -> Unusable:
    return Unusable(f"the cell shows the error {shown}")


def as_shown(value: Any, number_format: str | None) -> Any:
    """Leading zeros and a unit of time become text, and a day with no time of day a date."""
    if isinstance(value, dt.datetime):
        timed = "h" in _LITERAL.sub("", number_format or "h").lower()
        return value if timed or value.time() != dt.time() else value.date()
    if type(value) not in (int, float) or not number_format:
        return value
    prefix, digits, unit = _decorations(number_format)
    if digits and value == int(value) >= 0:
        return f"{prefix}{int(value):0{digits}}"
    return Measured(value, unit) if unit else value


class Measured(NamedTuple):
    """A number whose format shows a unit of time."""

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value} {self.unit}"


def _unescaped(text: str) -> str:
    return _LITERAL.sub(lambda match: match[1] or match[2] or "", text)


@functools.cache
def _decorations(number_format: str) -> tuple[str, int, str | None]:
    positive = number_format.split(";")[0]
    if code := _CODE.fullmatch(positive):
        return _unescaped(code[1]), len(code[2]), None
    suffix = re.search(r'((?:"[^"]*"|\\.| )+)$', positive)
    return "", 0, unit_named(_unescaped(suffix[1])) if suffix else None
