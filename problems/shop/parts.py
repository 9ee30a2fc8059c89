"""The records that a shop is made of."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self

from pydantic import Field, SerializationInfo, StrictBool, model_serializer, model_validator

from chainsched.core.errors import InputError
from chainsched.core.records import Amount, Count, Moment, Name, Record
from chainsched.problems.base import UNLABELLED

TERMS = ("makespan", "tardiness", "max_tardiness", "late_jobs", "flow_time", "setup_time")
DUE_TERMS = ("tardiness", "max_tardiness", "late_jobs")


class WithFloorKeys(Record):
    """A record that leaves out the shop floor's keys at their defaults, to keep fingerprints."""

    floor_defaults: ClassVar[dict[str, Any]]
    labels: ClassVar[tuple[str, ...]]
    """Keys that only reports use. They count neither in a fingerprint nor in equality."""

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, serialise: Any, info: SerializationInfo) -> Any:
        data, used = serialise(self), self.own_floor_keys()
        for key in self.labels:
            if key in data and (data[key] is None or info.context == UNLABELLED):
                del data[key]
        return {k: v for k, v in data.items() if k in used or k not in self.floor_defaults}

    def __eq__(self, other: object) -> bool:
        blank = dict.fromkeys(self.labels)
        return type(other) is type(self) and vars(self) | blank == vars(other) | blank

    def own_floor_keys(self) -> list[str]:
        given, defaults = self.model_fields_set, self.floor_defaults
        return [key for key in defaults if key in given and getattr(self, key) != defaults[key]]


class Interval(Record):
    start: Moment
    end: Moment

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.end < self.start:
            raise InputError(f"it ends at {self.end}, before it starts at {self.start}")
        return self


class Fixed(Interval):
    """Where and when an operation was done, or must be."""

    cell: Name
    machine: Count = 1


class Downtime(Interval):
    """With no machine it closes the cell, and with no cell the whole shop."""

    cell: Name | None = None
    machine: Count | None = None


class Shift(Record):
    """The spans in which a cell is on. They repeat every period, in both directions."""

    period: Amount
    open: tuple[tuple[Moment, ...], ...]

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if not self.period:
            raise InputError("must be more than 0", "period")
        for index, span in enumerate(self.open):
            if len(span) != 2:
                raise InputError(f"expected [start, end], found {list(span)}", f"open[{index}]")
            if span[1] <= span[0]:
                night = f"a night shift runs on, as in [{span[0]}, {span[1] + self.period}]"
                cause = f"the span {list(span)} must end after it starts; {night}"
                raise InputError(cause, f"open[{index}]")
        return self


class Changeover(Record):
    """With no cell it holds everywhere, and with no previous family on an unused machine."""

    cell: Name | None = None
    previous: Name | None = None
    next: Name
    time: Amount


class Operation(WithFloorKeys):
    """One step of a job: each cell that can do it, with its time there."""

    times: dict[Name, Amount] = Field(min_length=1)
    family: Name | None = None
    setup: Amount = 0
    wait: Amount = 0
    release: Amount = 0
    unbroken: StrictBool = False
    needs: dict[Name, Count] = Field(default_factory=dict)
    fixed: Fixed | None = None
    code: Name | None = None
    description: Name | None = None

    labels: ClassVar[tuple[str, ...]] = ("code", "description")
    floor_defaults: ClassVar[dict[str, Any]] = {
        "family": None,
        "setup": 0,
        "wait": 0,
        "release": 0,
        "unbroken": False,
        "needs": {},
        "fixed": None,
    }


class Job(WithFloorKeys):
    name: Name
    release: Amount = 0
    due: Moment | None = None
    weight: Amount = 1
    family: Name | None = None
    after: tuple[Name, ...] = ()
    order: Name | None = None
    product: Name | None = None
    customer: Name | None = None
    quantity: Amount | None = None
    operations: tuple[Operation, ...] = Field(min_length=1)

    labels: ClassVar[tuple[str, ...]] = ("order", "product", "customer", "quantity")
    floor_defaults: ClassVar[dict[str, Any]] = {
        "due": None,
        "weight": 1,
        "family": None,
        "after": (),
    }


def job_place(index: int, job: Job, step: int | None = None) -> str:
    return f'jobs[{index}] "{job.name}"' + ("" if step is None else f".operations[{step}]")


def floor_keys_of(jobs: Sequence[Job]) -> Iterator[tuple[str, str]]:
    """Each of the shop floor's keys that the jobs use, with its first place."""
    seen: set[str] = set()
    for index, job in enumerate(jobs):
        parts: list[tuple[int | None, WithFloorKeys]] = [(None, job), *enumerate(job.operations)]
        for step, part in parts:
            for key in part.own_floor_keys() if len(part.model_fields_set) > 1 else ():
                if key not in seen:
                    seen.add(key)
                    yield key, job_place(index, job, step)
