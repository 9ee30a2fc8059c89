"""The records that a shop is made of."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, SerializationInfo, StrictBool, model_serializer, model_validator

from chainsched.core.errors import InputError
from chainsched.core.records import Amount, Count, Moment, Name, Record
from chainsched.problems.base import UNLABELLED

REGULAR_TERMS = ("makespan", "tardiness", "max_tardiness", "late_jobs", "flow_time", "setup_time")
TERMS = (*REGULAR_TERMS, "earliness", "cost")
LATENESS_TERMS = ("tardiness", "max_tardiness", "late_jobs")
DUE_TERMS = (*LATENESS_TERMS, "earliness")

_ONLY_TIMES = {"times"}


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
        if data.get("times") == {}:  # Modes stand in their place.
            del data["times"]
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
    """Where and when an operation was done, or must be. A mode with no cell needs no ``cell``."""

    cell: Name | None = None
    machine: Count = 1
    mode: Count | None = None

    @model_validator(mode="after")
    def _validate_place(self) -> Self:
        if self.cell is None and self.mode is None:
            raise InputError('the key "cell" is missing')
        return self


class Pin(Record):
    """Where or when an operation is to run. Unlike a fixed one, it must obey every rule."""

    cell: Name | None = None
    machine: Count | None = None
    start: Moment | None = None

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if (self.cell, self.machine, self.start) == (None, None, None):
            raise InputError('a pin needs a "cell", a "machine" or a "start"')
        if self.machine == 0:
            raise InputError("machines count from 1", "machine")
        return self


class Downtime(Interval):
    """It closes a crew, a machine or a cell. If it names none, it closes the whole shop."""

    cell: Name | None = None
    machine: Count | None = None
    crew: Name | None = None

    def closes(self, cell: str | None, machine: int | None, crews: Collection[str] = ()) -> bool:
        """Whether it stops work on this machine that needs these crews."""
        if self.crew is not None:
            return self.crew in crews
        return self.cell in (None, cell) and self.machine in (None, machine)


class Shift(Record):
    """The spans in which a cell or a crew is on. They repeat every period, in both directions."""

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


class Link(Record):
    """A time lag: the second's event comes between ``min`` and ``max`` after the first's."""

    first: tuple[Name, Count]
    second: tuple[Name, Count]
    kind: Literal["end-start", "start-start", "end-end", "start-end"] = "end-start"
    min: Moment = 0
    max: Moment | None = None

    @model_validator(mode="before")
    @classmethod
    def _require_pairs(cls, data: Any) -> Any:
        for key in ("first", "second") if isinstance(data, dict) else ():
            if key in data and not (isinstance(data[key], list | tuple) and len(data[key]) == 2):
                raise InputError('expected a job and a step, such as ["shaft", 2]', key)
        return data

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.max is not None and self.max < self.min:
            default = "" if "min" in self.model_fields_set else ", which is the default"
            raise InputError(f"its max is {self.max}, less than its min of {self.min}{default}")
        return self

    @property
    def from_end(self) -> bool:
        return self.kind.startswith("end")

    @property
    def to_end(self) -> bool:
        return self.kind.endswith("end")


class Mode(Record):
    """One way to do an operation. Its ``needs`` and ``setup`` replace the operation's own."""

    cell: Name | None = None
    time: Amount
    needs: dict[Name, Count] | None = None
    setup: Amount | None = None
    uses: dict[Name, Amount] = Field(default_factory=dict)
    cost: Amount = 0


class ResolvedMode(NamedTuple):
    """A mode, or one of an operation's ``times``, with the operation's own keys filled in."""

    cell: str | None
    time: float
    needs: Mapping[str, int]
    setup: float
    uses: Mapping[str, float] = {}
    cost: float = 0
    number: int | None = None
    """Its place in ``modes``, counted from 1."""

    @property
    def crews(self) -> tuple[str, ...]:
        return tuple(crew for crew, need in self.needs.items() if need)


class Operation(WithFloorKeys):
    """One step of a job: each cell that can do it with its time there, or else its modes."""

    times: dict[Name, Amount] = Field(default_factory=dict, min_length=1)
    modes: tuple[Mode, ...] = Field(default=(), min_length=1)
    family: Name | None = None
    setup: Amount = 0
    wait: Amount = 0
    max_wait: Amount | None = None
    release: Amount = 0
    deadline: Moment | None = None
    unbroken: StrictBool = False
    blocking: StrictBool | None = None
    needs: dict[Name, Count] = Field(default_factory=dict)
    pin: Pin | None = None
    fixed: Fixed | None = None
    code: Name | None = None
    description: Name | None = None

    labels: ClassVar[tuple[str, ...]] = ("code", "description")
    floor_defaults: ClassVar[dict[str, Any]] = {
        "modes": (),
        "family": None,
        "setup": 0,
        "wait": 0,
        "max_wait": None,
        "release": 0,
        "deadline": None,
        "unbroken": False,
        "blocking": None,
        "needs": {},
        "pin": None,
        "fixed": None,
    }

    def resolved_modes(self) -> list[ResolvedMode]:
        if not self.modes:
            return [ResolvedMode(c, t, self.needs, self.setup) for c, t in self.times.items()]
        return [self._resolved(number) for number in range(1, len(self.modes) + 1)]

    def _resolved(self, number: int) -> ResolvedMode:
        mode = self.modes[number - 1]
        needs = self.needs if mode.needs is None else mode.needs
        setup = self.setup if mode.setup is None else mode.setup
        return ResolvedMode(mode.cell, mode.time, needs, setup, mode.uses, mode.cost, number)

    def mode_in(self, cell: str | None, number: int | None = None) -> ResolvedMode | None:
        """The mode of a row with this cell and mode number. None unless exactly one fits."""
        if not self.modes:
            time = self.times.get(cell or "")
            return None if time is None else ResolvedMode(cell, time, self.needs, self.setup)
        fits = [n for n, m in enumerate(self.modes, 1) if m.cell == cell and number in (None, n)]
        return self._resolved(fits[0]) if len(fits) == 1 else None

    def fixed_mode(self) -> ResolvedMode:
        """A fact needs no listed cell. In another, the operation has its own needs and set-up."""
        assert self.fixed
        unlisted = ResolvedMode(self.fixed.cell, 0, self.needs, self.setup)
        return self.mode_in(self.fixed.cell, self.fixed.mode) or unlisted

    def cells(self) -> Collection[str]:
        """Those that can do it."""
        return self.times or dict.fromkeys(mode.cell for mode in self.modes if mode.cell)

    def shortest_time(self) -> float:
        return min(self.times.values() or (mode.time for mode in self.modes))


class Job(WithFloorKeys):
    name: Name
    release: Amount = 0
    due: Moment | None = None
    deadline: Moment | None = None
    weight: Amount = 1
    earliness_weight: Amount | None = None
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
        "deadline": None,
        "weight": 1,
        "earliness_weight": None,
        "family": None,
        "after": (),
    }

    @property
    def weight_if_early(self) -> float:
        return self.weight if self.earliness_weight is None else self.earliness_weight


def job_place(index: int, job: Job, step: int | None = None) -> str:
    return f'jobs[{index}] "{job.name}"' + ("" if step is None else f".operations[{step}]")


def floor_keys_of(jobs: Sequence[Job]) -> Iterator[tuple[str, str]]:
    """Each of the shop floor's keys that the jobs use, with its first place."""
    seen: set[str] = set()
    for index, job in enumerate(jobs):
        parts: list[tuple[int | None, WithFloorKeys]] = [(None, job), *enumerate(job.operations)]
        for step, part in parts:
            for key in part.own_floor_keys() if part.model_fields_set != _ONLY_TIMES else ():
                if key not in seen:
                    seen.add(key)
                    yield key, job_place(index, job, step)
