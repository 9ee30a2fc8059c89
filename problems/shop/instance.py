"""The shop instance."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from chainsched.core.errors import InputError, unknown
from chainsched.core.records import Amount, Count, Name
from chainsched.core.scale import Scale
from chainsched.problems.base import Instance
from chainsched.problems.shop import rule_validation, validation
from chainsched.problems.shop.clock import Clock, Unit, with_numbers
from chainsched.problems.shop.matrices import cells_and_jobs
from chainsched.problems.shop.parts import (
    DUE_TERMS,
    REGULAR_TERMS,
    TERMS,
    Changeover,
    Downtime,
    Job,
    Link,
    Operation,
    Shift,
    WithFloorKeys,
    floor_keys_of,
)
from chainsched.problems.tasks.features import PLAIN, REPORTING, Features, refuse_features

Routing = Literal["fixed", "open"]

# With this margin below the limit of ticks, a time written as a float reads back exactly.
_FLOAT_MARGIN = 32


class Shop(Instance, WithFloorKeys):
    """Jobs to schedule on cells of identical machines, by default to the least makespan."""

    problem: Literal["shop"] = "shop"
    routing: Routing = "fixed"
    objective: dict[Name, Amount] | None = Field(default=None, min_length=1)
    clock: Clock | None = None
    unit: Unit | None = None
    now: Amount = 0
    no_wait: StrictBool = False
    blocking: StrictBool = False
    permutation: StrictBool = False
    cells: dict[Name, Count] = Field(default_factory=dict)
    crews: dict[Name, Count] = Field(default_factory=dict)
    budgets: dict[Name, Amount] = Field(default_factory=dict)
    shifts: dict[Name, Shift] = Field(default_factory=dict)
    crew_shifts: dict[Name, Shift] = Field(default_factory=dict)
    downtime: tuple[Downtime, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    links: tuple[Link, ...] = ()
    jobs: tuple[Job, ...] = Field(min_length=1)

    labels: ClassVar[tuple[str, ...]] = ("unit",)
    floor_defaults: ClassVar[dict[str, Any]] = {
        "objective": None,
        "clock": None,
        "now": 0,
        "no_wait": False,
        "blocking": False,
        "permutation": False,
        "crews": {},
        "budgets": {},
        "shifts": {},
        "crew_shifts": {},
        "downtime": (),
        "changeovers": (),
        "links": (),
    }

    @model_validator(mode="before")
    @classmethod
    def _read_dates(cls, data: Any) -> Any:
        return with_numbers(data) if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.clock and self.unit not in (None, self.clock.unit):
            raise InputError(f"the clock counts in {self.clock.unit}s", "unit")
        if not self.cells and any(step.times for job in self.jobs for step in job.operations):
            if "cells" in self.model_fields_set:
                raise InputError("must not be empty", "cells")
            raise InputError('the key "cells" is missing')
        validation.validate_cells(self.cells, "cells")
        validation.validate_jobs(self.jobs, self.cells)
        validation.validate_choices(self.jobs, self.cells, "cells")
        for term in self.objective or ():
            if term not in TERMS:
                raise InputError(unknown("term", term, TERMS), "objective")
        if self.routing == "open":
            taken = ("objective", *REGULAR_TERMS, *REPORTING)
            refuse_features(self.features(), taken, "open routing")
        if self.is_plain():
            require_countable(self.jobs)
            return self
        validation.validate_calendars(self.cells, self.shifts, self.downtime, self.now)
        validation.validate_changeovers(self.cells, self.changeovers)
        validation.validate_crews(self.jobs, self.crews)
        validation.validate_assemblies(self.jobs)
        rule_validation.validate_modes(self.jobs, self.cells, self.crews, self.budgets)
        rule_validation.validate_crew_hours(self.crews, self.crew_shifts, self.downtime)
        rule_validation.validate_pins(self.jobs, self.cells)
        rule_validation.validate_links(self.jobs, self.links)
        total = _FLOAT_MARGIN * latest_moment(self)
        scale = Scale.fitting(map(abs, _floor_times(self)), total)
        scale.require_countable(total, "jobs")
        for key, shifts in (("shifts", self.shifts), ("crew_shifts", self.crew_shifts)):
            for name in (name for name, shift in shifts.items() if not scale.ticks(shift.period)):
                raise InputError("it is too short beside the other times", f"{key}.{name}.period")
        if self.crews_have_hours():
            rule_validation.require_few_joint_spans(self, floor_scale(self))
        validation.validate_fixed(self.jobs, self.cells, scale)
        if self.permutation:
            rule_validation.validate_permutation(self.jobs, self.cells)
        validation.require_cost_from_zero(self.jobs, self.weights())
        return self

    @classmethod
    def from_matrices(cls, times: Any, machines: Any = None, **keys: Any) -> Self:
        """A job shop from two jobs × steps arrays; without ``machines``, a flow shop.

        NaN or None stands for no step. ``keys`` are further ones, such as ``name`` or ``routing``.
        """
        return cls.parse(cells_and_jobs(times, machines) | keys)

    @property
    def time_unit(self) -> str | None:
        return self.clock.unit if self.clock else self.unit

    def weights(self) -> dict[str, float]:
        """The terms of the objective that count."""
        return {term: rate for term, rate in (self.objective or {"makespan": 1}).items() if rate}

    def crews_have_hours(self) -> bool:
        return bool(self.crew_shifts) or any(row.crew for row in self.downtime)

    def shifts_of(self, cell: str | None, crews: Collection[str] = ()) -> list[Shift]:
        """Those that must all be on for work in this cell that needs these crews."""
        shifts = self.shifts.get(cell or ""), *map(self.crew_shifts.get, crews)
        return [shift for shift in shifts if shift]

    def max_wait_after(self, step: Operation) -> float | None:
        """It holds only if the job has a next operation, and so does `blocks`."""
        return step.wait if step.max_wait is None and self.no_wait else step.max_wait

    def blocks(self, step: Operation) -> bool:
        return self.blocking if step.blocking is None else step.blocking

    def floor_keys(self) -> list[tuple[str, str]]:
        """Each of the shop floor's keys that is used, with its first place."""
        return list(self._floor_keys())

    def _floor_keys(self) -> Iterator[tuple[str, str]]:
        shop_keys = [key for key in self.own_floor_keys() if key != "objective"]
        objective = ["objective"] * (self.weights() != {"makespan": 1})
        absences = (index for index, row in enumerate(self.downtime) if row.crew)
        return chain(
            ((key, key) for key in objective + shop_keys),
            (("downtime.crew", f"downtime[{index}]") for index in islice(absences, 1)),
            floor_keys_of(self.jobs),
        )

    def features(self) -> Features:
        keys = dict(self._floor_keys())
        terms = self.weights() if "objective" in keys else ()
        return keys | {term: f"objective.{term}" for term in terms}

    def is_plain(self) -> bool:
        """Whether only the makespan counts, on machines that never stop or change over."""
        return all(key in PLAIN for key, _ in self._floor_keys())


def notice(shop: Shop) -> str | None:
    dated = any(job.due is not None for job in shop.jobs)
    if dated and shop.objective is None:
        return (
            "The jobs have due dates, but the objective is the makespan. "
            'To count them, give --objective tardiness, or the key "objective".'
        )
    if not dated and (idle := [term for term in shop.weights() if term in DUE_TERMS]):
        return f"No job has a due date, so {idle[0]} is 0 in every schedule."
    return None


def time_scale(jobs: Sequence[Job]) -> Scale:
    """The ticks of a plain shop."""
    return Scale.fitting(_plain_times(jobs), _longest_makespan(jobs))


def require_countable(jobs: Sequence[Job]) -> None:
    time_scale(jobs).require_countable(_longest_makespan(jobs), "jobs")


def floor_scale(shop: Shop, more: Collection[float] = ()) -> Scale:
    """The ticks of any other shop, which also count ``more`` moments."""
    total = _FLOAT_MARGIN * (latest_moment(shop) + max(map(abs, more), default=0))
    values = set(map(abs, chain(_floor_times(shop), more)))
    scale, periods = Scale.fitting(values, total), (shift.period for shift in _shifts(shop))
    return scale if scale.exact else scale.aligned(sorted(periods), values, total)


def _longest_makespan(jobs: Sequence[Job]) -> float:
    work = sum(max(operation.times.values()) for job in jobs for operation in job.operations)
    return max((job.release for job in jobs), default=0) + work


def _plain_times(jobs: Sequence[Job]) -> Iterator[float]:
    for job in jobs:
        yield job.release
        for operation in job.operations:
            yield from operation.times.values()


def _shifts(shop: Shop) -> Iterator[Shift]:
    return chain(shop.shifts.values(), shop.crew_shifts.values())


def _moments(shop: Shop) -> Iterator[float]:
    yield shop.now
    for job in shop.jobs:
        if job.deadline is not None:
            yield job.deadline
        for step in (step for step in job.operations if len(step.model_fields_set) > 1):
            yield from filter(None, (step.release, step.deadline, step.pin and step.pin.start))
            yield from (step.fixed.start, step.fixed.end) if step.fixed else ()
    for row in shop.downtime:
        yield from (row.start, row.end)
    for shift in _shifts(shop):
        yield from (shift.period, *(moment for span in shift.open for moment in span))
    if not shop.weights().keys().isdisjoint(DUE_TERMS):
        yield from (job.due for job in shop.jobs if job.due is not None)


def _floor_times(shop: Shop) -> Iterator[float]:
    yield from _plain_times(shop.jobs)
    yield from _moments(shop)
    yield from (row.time for row in shop.changeovers)
    yield from (lag for link in shop.links for lag in (link.min, link.max or 0))
    for job in shop.jobs:
        for operation in job.operations:
            yield from (operation.setup, operation.wait, operation.max_wait or 0)
            yield from (time for mode in operation.modes for time in (mode.time, mode.setup or 0))


def latest_moment(shop: Shop) -> float:
    """How far a schedule without needless idle time can reach, for the choice of ticks."""
    changeover = max((row.time for row in shop.changeovers), default=0)

    @cache
    def stretches(cell: str | None, crews: tuple[str, ...]) -> list[tuple[float, float]]:
        return [
            (shift.period, min(shift.period, max(end - start for start, end in shift.open)))
            for shift in shop.shifts_of(cell, crews)
            if shift.open
        ]

    total: float = sum(max(0, link.min, -(link.max or 0)) for link in shop.links)
    for step in (step for job in shop.jobs for step in job.operations):
        longest = 0.0
        for mode in step.resolved_modes():
            elapsed = mode.time + max(changeover, mode.setup)
            for period, span in stretches(mode.cell, mode.crews if shop.crew_shifts else ()):
                elapsed = (elapsed / span + 2) * period
            if elapsed > longest:
                longest = elapsed
        total += step.wait + longest
    return total + max(*map(abs, _moments(shop)), *(job.release for job in shop.jobs))
