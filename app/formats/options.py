"""What a file cannot say about itself."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from chainsched.core.errors import InputError, unknown
from chainsched.formats.text import TEXT_FORMATS

FORMATS = ("json", "csv", "xlsx", "xls", "ods", *TEXT_FORMATS)

_CHOICES = {"format": FORMATS, "decimal": ("point", "comma"), "dates": ("dmy", "mdy", "ymd")}


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    sheet: str | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    """Keys of the instance to set, such as ``routing`` or ``rates.manufacturer``."""
    due_factor: float | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """For a header, the column that it stands for."""
    skip_zeros: bool = False
    per_piece: bool = False
    first_day: dt.date | None = None
    """Where the clock starts if the file has dates but does not say, in place of today."""

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            value = getattr(self, option)
            if value is not None and value not in choices:
                raise InputError(unknown("value", value, choices), f"--{option}")


def set_values(data: dict[str, Any], values: Mapping[str, Any]) -> None:
    for path, value in values.items():
        group, _, key = path.partition(".")
        if not key:
            data[group] = value
        elif isinstance(data.setdefault(group, {}), dict):
            data[group][key] = value
        else:
            raise InputError(f'"{group}" has no part called "{key}"', path)
