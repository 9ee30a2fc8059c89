"""Numbers typed as text, with a decimal point or a decimal comma."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from chainsched.core.errors import InputError


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(\d{{1,30}}|[1-9]\d{{0,2}}([{grouping} '’]\d{{3}}){{1,9}})"
    return re.compile(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d{{1,3}})?", re.ASCII)


_STYLES = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}

_UNIT = re.compile(r"(?<=\d)\s*[^\W\d_]+\.?(/\D*)?$")


@functools.lru_cache(maxsize=2**14)
def readings(cell: str) -> Mapping[str, float]:
    """The cell's value under each decimal style that it fits."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip().lstrip("'")
    text = text.strip("$€£¥元 ")
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    by_style: dict[str, float] = {}
    for style, pattern in _STYLES.items():
        if pattern.fullmatch(text):
            mark, grouping = ".," if style == "point" else ",."
            digits = re.sub(f"[{grouping} '’]", "", text).replace(mark, ".")
            value = int(digits) if digits.isdecimal() else float(digits)
            by_style[style] = value if divisor == 1 else value / divisor
    return by_style


def styles_in_evidence(cells: Iterable[Any]) -> set[str]:
    """The styles that some cell needs."""
    texts = {cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)}
    bare = (_UNIT.sub("", text) for text in texts)
    return {next(iter(by_style)) for by_style in map(readings, bare) if len(by_style) == 1}


def read_number(cell: Any, style: str | None, delimiter: str | None) -> float:
    """``style`` is None where neither an option nor the table's other numbers settle it."""
    if type(cell) in (int, float):
        number: float = cell
        return number
    by_style = readings(cell) if isinstance(cell, str) else {}
    if not by_style:
        raise InputError(f'expected a number, found "{str(cell)[:40]}"')
    if style is not None:
        if style not in by_style:
            raise InputError(f'"{cell}" is not a number with a decimal {style}; see --decimal')
        return by_style[style]
    if len(set(by_style.values())) == 1:
        return next(iter(by_style.values()))
    if delimiter == "," and "," not in cell:
        return by_style["point"]
    raise InputError(
        f'"{cell}" could be {by_style["point"]} or {by_style["comma"]}; '
        "choose --decimal point or --decimal comma"
    )
