"""The clock, which ties a shop's numbers to dates."""

import datetime as dt
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal

from pydantic import field_validator

from chainsched.core.errors import InputError
from chainsched.core.records import Name, Record

Unit = Literal["second", "minute", "hour", "day"]
SECONDS: dict[str, int] = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}
DAY = dt.timedelta(days=1)

_ENDS = ("start", "end")


def plain_number(value: Fraction) -> float:
    return int(value) if value.denominator == 1 else float(value)


def seconds_in(span: dt.timedelta) -> Fraction:
    return Fraction(span // dt.timedelta(microseconds=1), 10**6)


def midnight(day: dt.date) -> dt.datetime:
    return dt.datetime(day.year, day.month, day.day)


def iso(moment: dt.datetime) -> str:
    return moment.isoformat(timespec="auto" if moment.second or moment.microsecond else "minutes")


def from_iso(given: str | dt.date) -> dt.date:
    """A date, or a `datetime` where there is a time of day."""
    if isinstance(given, str):
        kind = dt.datetime if len(given.strip()) > len("2027-03-01") else dt.date
        try:
            given = kind.fromisoformat(given.strip())
        except ValueError:
            raise InputError(f'expected a date like 2027-03-01T06:00, found "{given}"') from None
    if getattr(given, "tzinfo", None) is not None:
        raise InputError("give the plant's own time, with no time zone")
    return given


class Clock(Record):
    """Which moment is 0, in the plant's own time, and what one unit is."""

    start: Name
    unit: Unit

    @field_validator("start", mode="before")
    @classmethod
    def _validate(cls, start: Any) -> Any:
        if not isinstance(start, str | dt.date):
            return start
        moment = from_iso(start)
        return iso(moment if isinstance(moment, dt.datetime) else midnight(moment))

    @property
    def origin(self) -> dt.datetime:
        return dt.datetime.fromisoformat(self.start)

    def number(self, moment: dt.date, day_end: bool = False) -> float:
        """A date with no time of day is that day's start, or with ``day_end`` its end."""
        if isinstance(moment, dt.datetime):
            since = moment - self.origin
        else:
            since = midnight(moment) - self.origin + DAY * day_end
        return plain_number(seconds_in(since) / SECONDS[self.unit])

    def date(self, number: float) -> dt.datetime | None:
        """To the second. None beyond the years that spreadsheets know."""
        try:
            moment = self.origin + dt.timedelta(seconds=round(number * SECONDS[self.unit]))
        except OverflowError:
            return None
        return moment if moment.year > 1904 else None

    def exact_date(self, number: float) -> dt.datetime | None:
        """The date, if it reads back as the same number."""
        moment = self.date(number)
        return moment if moment and self.number(moment) == number else None

    def text(self, number: float) -> str | None:
        moment = self.date(number)
        return None if moment is None else iso(moment)


def with_numbers(data: dict[str, Any]) -> dict[str, Any]:
    """A shop's plain data, with a number for each moment that is written as a date."""
    try:
        clock = None if data.get("clock") is None else Clock.parse(data["clock"])
    except InputError:
        return data  # The field's own validation names the fault.
    reader = _Moments(clock)
    lists = {"downtime": reader.downtime, "jobs": reader.job}
    read = {
        key: [each(row, f"{key}[{index}]") for index, row in enumerate(data[key])]
        for key, each in lists.items()
        if isinstance(data.get(key), list | tuple)
    }
    for key in ("shifts", "crew_shifts"):
        if isinstance(shifts := data.get(key), Mapping):
            data = data | {key: {n: reader.shift(s, f"{key}.{n}") for n, s in shifts.items()}}
    numbered: dict[str, Any] = reader.keys(data | read, "", "now")
    return numbered


class _Moments:
    """Leaves whatever is not a date as it is, for the records to judge."""

    def __init__(self, clock: Clock | None) -> None:
        self._clock = clock

    def _number(self, value: Any, place: str, day_end: bool = False) -> Any:
        if not isinstance(value, str | dt.date):
            return value
        try:
            moment = from_iso(value)
        except InputError as error:
            if self._clock is None:
                return value
            raise InputError(error.cause, place) from None
        if self._clock is None:
            raise InputError('a date needs the key "clock", with its "start" and "unit"', place)
        return self._clock.number(moment, day_end)

    def keys(self, record: Any, place: str, *keys: str) -> Any:
        if not isinstance(record, dict):
            return record
        dated = [key for key in keys if isinstance(record.get(key), str | dt.date)]
        for key in dated:
            day_end = key in ("due", "deadline")
            number = self._number(record[key], f"{place}.{key}".lstrip("."), day_end)
            early = key == "release" and not isinstance(number, str) and number < 0
            record = record | {key: 0 if early else number}
        return record

    def downtime(self, row: Any, place: str) -> Any:
        """From a day to the same day is all of that day."""
        if isinstance(row, dict) and row.get("start") == row.get("end") is not None:
            row = row | {"end": self._number(row["end"], f"{place}.end", day_end=True)}
        return self.keys(row, place, *_ENDS)

    def shift(self, shift: Any, place: str) -> Any:
        if not (isinstance(shift, dict) and isinstance(shift.get("open"), list | tuple)):
            return shift
        spans = [
            [self._number(moment, f"{place}.open") for moment in span]
            if isinstance(span, list | tuple)
            else span
            for span in shift["open"]
        ]
        return shift | {"open": spans}

    def job(self, job: Any, place: str) -> Any:
        if not (isinstance(job, dict) and isinstance(job.get("operations"), list | tuple)):
            return job
        place += f' "{job.get("name")}"'
        numbered = enumerate(job["operations"])
        steps = [self.operation(step, f"{place}.operations[{n}]") for n, step in numbered]
        return self.keys(job, place, "release", "due", "deadline") | {"operations": steps}

    def operation(self, step: Any, place: str) -> Any:
        for key in ("fixed", "pin"):
            if isinstance(step, dict) and key in step:
                step = step | {key: self.keys(step[key], f"{place}.{key}", *_ENDS)}
        return self.keys(step, place, "release", "deadline")
