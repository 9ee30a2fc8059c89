"""Adds the further rules to a random shop. One that is not asked for draws nothing.

Limits in time are drawn around a witness schedule, which uses no extra mode, so the shop stays
feasible.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from chainsched.core.errors import InputError
from chainsched.problems.shop.floor.generator import (
    FIRST_HOUR,
    HOURS_IN_A_SHIFT,
    Data,
    FloorSizes,
    busy_span,
)
from chainsched.problems.shop.floor.witness import witness_schedule
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.rule_validation import MAX_BUDGETS
from chainsched.problems.shop.solution import ScheduledOperation, ShopSolution

_BUDGET_SHARE = 1 / 3
"""Of what all extra modes would use together."""
_LINK_REACH = 5
"""A link comes from one of so many jobs that start just before."""
_EVENTS = ("start", "end")
_NEEDS = {
    "budgets": ("modes", "outside_work"),
    "costs": ("modes", "outside_work"),
    "crew_hours": ("crews",),
    "absences": ("crews",),
}
_FROM_WITNESS = ("no_wait", "longest_waits", "step_releases", "deadlines", "pins", "links")


def _share(description: str) -> Any:
    return Field(default=0, ge=0, le=1, description=f"share of {description}")


class RuleSizes(FloorSizes):
    modes: float = _share("operations with a faster mode, which needs a crew if there are any")
    outside_work: float = _share("operations with a slower mode that takes no machine")
    budgets: int = Field(
        default=0, ge=0, le=MAX_BUDGETS, description="budgets, enough for a third of those modes"
    )
    costs: float = Field(default=0, ge=0, le=1000, description="weight of the cost of those modes")
    crew_hours: int = Field(
        default=0, ge=0, le=23, description="each crew's hours a day, staggered; 0 is always on"
    )
    absences: int = Field(default=0, ge=0, le=100_000, description="stoppages of single crews")
    earliness: float = Field(default=0, ge=0, le=1000, description="due dates: weight of earliness")
    permutation: bool = Field(default=False, description="flow: one job order on all machines")
    blocking: float = _share("operations that block their machine")
    no_wait: bool = Field(
        default=False, description="no job waits, unless shifts or work under way force it"
    )
    longest_waits: float = _share("operations with a longest wait")
    step_releases: float = _share("operations with a release of their own")
    deadlines: float = _share("jobs with a deadline")
    pins: float = _share("operations that are pinned to a machine or a start")
    links: float = _share("jobs with a time lag from another job")
    slack: float = Field(
        default=1,
        ge=0,
        le=1000,
        description="those limits leave up to this times max_time to spare",
    )

    @model_validator(mode="after")
    def _require_companions(self) -> Self:
        for size, others in _NEEDS.items():
            if getattr(self, size) and not any(getattr(self, other) for other in others):
                raise InputError(f"{size} needs {' or '.join(others)}")
        if self.earliness and self.due_dates is None:
            raise InputError("earliness needs due_dates")
        return self

    def rules(self) -> list[str]:
        """The sizes of this class that are in use."""
        own = (size for size in RuleSizes.model_fields if size not in FloorSizes.model_fields)
        return [size for size in own if size != "slack" and getattr(self, size)]


def add_rules(
    data: Data, sizes: RuleSizes, max_time: int, rng: np.random.Generator
) -> ShopSolution | None:
    """Returns the witness schedule, if a rule needs one. Its rows do not name their modes."""
    draws = _Draws(rng, int(sizes.slack * max_time))
    _add_crew_hours(data, sizes, rng)
    _add_flow_rules(data, sizes, draws)
    witness = None
    if any(getattr(sizes, size) for size in _FROM_WITNESS):
        witness = witness_schedule(Shop.parse(data))
        _add_limits(data, sizes, witness, draws)
    _add_modes(data, sizes, draws)
    if sizes.earliness:
        data["objective"]["earliness"] = sizes.earliness
        for job in (job for job in data["jobs"] if "due" in job):
            job["earliness_weight"] = int(rng.integers(1, 3))
    return witness


class _Draws(NamedTuple):
    rng: np.random.Generator
    most_slack: int

    def happens(self, share: float) -> bool:
        return bool(share) and self.rng.random() < share

    def slack(self) -> int:
        return int(self.rng.integers(self.most_slack + 1))

    def one_of(self, choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]


def _steps(data: Data) -> Iterator[Data]:
    return (step for job in data["jobs"] for step in job["operations"])


def _add_crew_hours(data: Data, sizes: RuleSizes, rng: np.random.Generator) -> None:
    """The first crew begins when the cells open, and the last ends when they close."""
    crews, hour, length = list(data["crews"]), sizes.hour, sizes.crew_hours * sizes.hour
    if length:
        spare = max(0, (HOURS_IN_A_SHIFT * sizes.shifts or 24) - sizes.crew_hours)
        starts = [(FIRST_HOUR + spare * n // max(1, len(crews) - 1)) for n in range(len(crews))]
        data["crew_shifts"] = {
            crew: {"period": 24 * hour, "open": [[start * hour, start * hour + length]]}
            for crew, start in zip(crews, starts, strict=True)
        }
        for step in (step for step in _steps(data) if "needs" in step and "unbroken" in step):
            step["unbroken"] &= min(step["times"].values()) <= length
    span = busy_span(data, sizes) if sizes.absences else 0
    for _ in range(sizes.absences):
        crew, start = crews[rng.integers(len(crews))], int(rng.random() * span)
        end = start + int(rng.integers(HOURS_IN_A_SHIFT * hour)) + 1
        data["downtime"].append({"crew": crew, "start": start, "end": end})


def _add_flow_rules(data: Data, sizes: RuleSizes, draws: _Draws) -> None:
    """Operations under way do not block, since they could block each other for good."""
    all_block = sizes.blocking == 1
    data |= {"permutation": sizes.permutation, "no_wait": sizes.no_wait, "blocking": all_block}
    for step in (step for job in data["jobs"] for step in job["operations"][:-1]):
        if (blocks := "fixed" not in step and draws.happens(sizes.blocking)) != all_block:
            step["blocking"] = blocks
        if draws.happens(sizes.longest_waits):
            step["max_wait"] = step.get("wait", 0) + draws.slack()


def _add_limits(data: Data, sizes: RuleSizes, witness: ShopSolution, draws: _Draws) -> None:
    row_at = {(row.job, row.step): row for row in witness.operations}
    midway = max(row.end for row in witness.operations) / 2
    routes = []
    for job in data["jobs"]:
        steps = job["operations"]
        routes.append(rows := [row_at[job["name"], n + 1] for n in range(len(steps))])
        for step, (row, following) in zip(steps, pairwise(rows), strict=False):
            longest = step.get("max_wait", step.get("wait", 0) if sizes.no_wait else math.inf)
            if following.start - row.end > longest:
                step["max_wait"] = following.start - row.end
        for step, row in zip(steps, rows, strict=True):
            if "fixed" not in step and draws.happens(sizes.step_releases):
                step["release"] = max(0, row.start - draws.slack())
            if "fixed" not in step and draws.happens(sizes.pins):
                # A late start would set the makespan alone.
                at_start = row.start <= midway and draws.happens(1 / 2)
                place = {"cell": row.cell, "machine": row.machine}
                step["pin"] = {"start": row.start} if at_start else place
        if draws.happens(sizes.deadlines):
            job["deadline"] = rows[-1].end + steps[-1].get("wait", 0) + draws.slack()
    routes.sort(key=lambda rows: rows[0].start)
    data["links"] = [
        _link(draws.one_of(routes[max(0, n - _LINK_REACH) : n]), routes[n], draws)
        for n in range(1, len(routes))
        if draws.happens(sizes.links)
    ]


def _link(
    earlier: list[ScheduledOperation], later: list[ScheduledOperation], draws: _Draws
) -> Data:
    """Half of the links have a longest lag too."""
    first, second = draws.one_of(earlier), draws.one_of(later)
    since, until = draws.one_of(_EVENTS), draws.one_of(_EVENTS)
    lag = getattr(second, until) - getattr(first, since)
    return {
        "first": [first.job, first.step],
        "second": [second.job, second.step],
        "kind": f"{since}-{until}",
        "min": lag - draws.slack(),
        "max": lag + draws.slack() if draws.happens(1 / 2) else None,
    }


def _add_modes(data: Data, sizes: RuleSizes, draws: _Draws) -> None:
    """An operation's own times become its first modes."""
    crews, budgets = list(data["crews"]), [f"B{n + 1}" for n in range(sizes.budgets)]
    demand = Counter[str]()
    for step in (step for step in _steps(data) if "fixed" not in step):
        cell, time = min(step["times"].items(), key=lambda pair: pair[1])
        extras: list[Data] = []
        if draws.happens(sizes.modes):
            needs = {draws.one_of(crews): 1} if crews else None
            faster = math.ceil(time * draws.rng.uniform(0.4, 0.8))
            extras.append({"cell": cell, "time": faster, "needs": needs})
        if draws.happens(sizes.outside_work):
            extras.append({"time": math.ceil(time * draws.rng.uniform(1.5, 3)), "needs": {}})
        for mode in extras:
            if budgets:
                mode["uses"] = {draws.one_of(budgets): mode["time"]}
                demand.update(mode["uses"])
            if sizes.costs:
                mode["cost"] = math.ceil(time * draws.rng.uniform(0.1, 0.5))
        if extras:
            step["modes"] = [{"cell": c, "time": t} for c, t in step.pop("times").items()] + extras
    data["budgets"] = {name: math.ceil(_BUDGET_SHARE * demand[name]) for name in budgets}
    if sizes.costs:
        data["objective"] = data.get("objective", {"makespan": 1}) | {"cost": sizes.costs}
