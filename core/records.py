"""Validated, immutable records, whose errors name the place and the cause."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from chainsched.core.errors import InputError, unknown

MAX_VALUE = 10**12

_EXPECTED = {
    "dict_type": "an object",
    "model_type": "an object",
    "list_type": "a list",
    "tuple_type": "a list",
}


def _quote(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def _number(value: Any) -> float:
    if type(value) is int:
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"expected a number, found {_quote(value)}")
    number = float(value)
    if not math.isfinite(number):
        raise InputError(f"expected a finite number, found {number}")
    return int(number) if number.is_integer() else number


def _signed(value: Any) -> float:
    number = _number(value)
    if abs(number) > MAX_VALUE**2:
        raise InputError("the number is too large")
    return number


def to_amount(value: Any) -> float:
    number = _signed(value)
    if number < 0:
        raise InputError(f"must not be negative, found {number}")
    if number > MAX_VALUE:
        raise InputError(f"must be at most {MAX_VALUE:.0e}, found {number}")
    return number


def _moment(value: Any) -> float:
    number = _signed(value)
    if abs(number) > MAX_VALUE:
        raise InputError(f"must lie within {MAX_VALUE:.0e} of 0, found {number}")
    return number


def _whole(number: float) -> int:
    if not isinstance(number, int):
        raise InputError(f"expected a whole number, found {number}")
    return number


def _name(value: Any) -> str:
    if not isinstance(value, str):
        if isinstance(value, numbers.Integral) and not isinstance(value, bool):
            return str(value)
        raise InputError(f"a name must be text or a whole number, found {_quote(value)}")
    if not value:
        raise InputError("a name must not be empty")
    if not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
        raise InputError(f"the name {_quote(value)} is not valid Unicode")
    return str(value)


def _require_distinct_names(table: dict[Any, Any], place: str) -> None:
    """The number 7 and the text "7" are one name, and one entry would replace the other."""
    for key, value in table.items():
        if not isinstance(key, str) and str(key) in table:
            raise InputError(f'the name "{key}" is given twice, as a number and as text', place)
        if type(value) is dict:
            _require_distinct_names(value, place)


AS_IS = PlainSerializer(lambda value: value, return_type=Any)

Number = Annotated[float, PlainValidator(_signed), AS_IS]
"""Any finite number. Whole values are kept as int."""
Amount = Annotated[float, PlainValidator(to_amount), AS_IS]
"""A time, cost, rate or capacity: finite and not negative."""
Moment = Annotated[float, PlainValidator(_moment), AS_IS]
"""A point in time, which may lie before 0."""
Integer = Annotated[int, PlainValidator(lambda value: _whole(_signed(value))), AS_IS]
Count = Annotated[int, PlainValidator(lambda value: _whole(to_amount(value))), AS_IS]
Name = Annotated[str, PlainValidator(_name), AS_IS]
"""Text. A whole number stands for its digits."""
Reference = Name
"""A name in a solution."""


class Record(BaseModel):
    """A frozen model that refuses unknown keys and suggests the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            known = cls.model_fields
            for key, value in data.items():
                if key not in known:
                    raise InputError(unknown("key", key, known))
                if type(value) is dict:
                    _require_distinct_names(value, key)
        return data

    @classmethod
    def parse(cls, data: Any) -> Self:
        """Validate plain data. Raises `InputError` for the first fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise _explain(error, data) from None

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


class Parameters(Record):
    """A method's or generator's settings. Each field has a default and a description."""


def require_unique(names: Iterable[str], kind: str, place: str) -> None:
    """Refuse a name that stands twice in the list at ``place``."""
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        if seen.setdefault(name, index) != index:
            cause = f'duplicate {kind} name "{name}", first used at {place}[{seen[name]}]'
            raise InputError(cause, f"{place}[{index}]")


def _explain(error: ValidationError, data: Any) -> InputError:
    fault = error.errors(include_url=False)[0]
    place = _describe_place(fault["loc"], data)
    inner = fault.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        return InputError(inner.cause, ".".join(filter(None, (place, inner.place))) or None)
    if fault["type"] == "missing":
        cause = f'the key "{fault["loc"][-1]}" is missing'
        return InputError(cause, _describe_place(fault["loc"][:-1], data) or None)
    if fault["type"] == "too_short" and not fault["input"]:
        cause = "must not be empty"
    elif fault["type"] in _EXPECTED:
        cause = f"expected {_EXPECTED[fault['type']]}, found {_quote(fault['input'])}"
    else:
        cause = f"{fault['msg'].replace('Input should', 'must')}, found {_quote(fault['input'])}"
    return InputError(cause, place or None)


def _describe_place(path: Sequence[int | str], data: Any) -> str:
    """A path such as ``jobs[2] "J3".operations[0].times``, with the names found on the way."""
    place = ""
    for key in path:
        if isinstance(key, int) and isinstance(data, list | tuple):
            data = data[key]
            name = data.get("name") if isinstance(data, Mapping) else None
            place += f'[{key}] "{name[:60]}"' if isinstance(name, str) else f"[{key}]"
        elif key != "[key]":
            data = data.get(key) if isinstance(data, Mapping) else None
            place += f".{key}" if place else str(key)
    return place
