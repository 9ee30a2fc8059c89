"""Adds the shop floor's features to a random shop. One that is not asked for draws nothing."""

from collections import Counter
from typing import Any

import numpy as np
from pydantic import Field

from chainsched.core.records import Parameters
from chainsched.problems.shop.validation import MAX_CREW_SIZE, MAX_CREWS

Data = dict[str, Any]

_WORKING_DAYS, HOURS_IN_A_SHIFT, FIRST_HOUR = 5, 8, 6


class FloorSizes(Parameters):
    due_dates: float | None = Field(
        default=None,
        ge=0,
        le=1000,
        description="minimise tardiness, with due dates over this share of the busiest cell's work",
    )
    families: int = Field(
        default=0, ge=0, le=1000, description="families of jobs, with changeovers"
    )
    max_setup: int = Field(default=20, ge=1, le=10**9, description="changeovers take 1 to this")
    shifts: int = Field(
        default=0, ge=0, le=3, description="eight-hour shifts on five days a week; 0 is always on"
    )
    hour: int = Field(
        default=60, ge=1, le=10**6, description="shifts: the units of time in an hour"
    )
    downtime: int = Field(default=0, ge=0, le=100_000, description="stoppages of single machines")
    unbroken: float = Field(default=0, ge=0, le=1, description="share of operations with no pause")
    max_wait: int = Field(default=0, ge=0, le=10**9, description="waits are drawn from 0 to this")
    assemblies: float = Field(
        default=0, ge=0, le=1, description="share of jobs that come after two others"
    )
    crews: int = Field(
        default=0, ge=0, le=MAX_CREWS, description="crews; half of the operations need one member"
    )
    crew_size: int = Field(default=2, ge=1, le=MAX_CREW_SIZE, description="members of each crew")
    under_way: int = Field(
        default=0, ge=0, description="most jobs whose first operation is fixed, and running now"
    )


def add_features(data: Data, sizes: FloorSizes, rng: np.random.Generator) -> None:
    steps = [step for job in data["jobs"] for step in job["operations"]]
    span = busy_span(data, sizes)
    if sizes.families:
        _add_families(data, sizes, rng)
    _add_calendars(data, sizes, span, rng)
    longest = HOURS_IN_A_SHIFT * sizes.shifts * sizes.hour or np.inf
    for step in steps:
        if sizes.unbroken and rng.random() < sizes.unbroken:
            step["unbroken"] = min(step["times"].values()) <= longest
        if sizes.max_wait:
            step["wait"] = int(rng.integers(sizes.max_wait + 1))
        if sizes.crews and rng.random() < 0.5:
            step["needs"] = {f"C{rng.integers(sizes.crews) + 1}": 1}
    data["crews"] = {f"C{crew + 1}": sizes.crew_size for crew in range(sizes.crews)}
    if sizes.assemblies:
        _add_assemblies(data["jobs"], sizes.assemblies, rng)
    if sizes.due_dates is not None:
        _add_due_dates(data, sizes.due_dates * span, rng)
    _start_jobs(data, sizes.under_way)


def busy_span(data: Data, sizes: FloorSizes) -> float:
    """About how long the busiest cell needs for its work."""
    loads: dict[str, float] = dict.fromkeys(data["cells"], 0)
    for times in (step["times"] for job in data["jobs"] for step in job["operations"]):
        for cell in times:
            loads[cell] += min(times.values()) / len(times) / data["cells"][cell]
    return max(loads.values()) * (21 / (_WORKING_DAYS * sizes.shifts) if sizes.shifts else 1)


def _add_families(data: Data, sizes: FloorSizes, rng: np.random.Generator) -> None:
    names = [f"F{number + 1}" for number in range(sizes.families)]
    for job in data["jobs"]:
        job["family"] = names[rng.integers(len(names))]
    data["changeovers"] = [
        {"previous": previous, "next": following, "time": int(rng.integers(sizes.max_setup)) + 1}
        for previous in names
        for following in names
        if previous != following
    ]


def _add_calendars(data: Data, sizes: FloorSizes, span: float, rng: np.random.Generator) -> None:
    hour, cells = sizes.hour, list(data["cells"])
    if sizes.shifts:
        opens = [(24 * day + FIRST_HOUR) * hour for day in range(_WORKING_DAYS)]
        on = [[start, start + sizes.shifts * HOURS_IN_A_SHIFT * hour] for start in opens]
        data["shifts"] = {cell: {"period": 168 * hour, "open": on} for cell in cells}
    data["downtime"] = []
    for _ in range(sizes.downtime):
        cell, start = cells[rng.integers(len(cells))], int(rng.random() * span)
        machine, length = rng.integers([data["cells"][cell], HOURS_IN_A_SHIFT * hour]) + 1
        stop = {"cell": cell, "machine": int(machine), "start": start, "end": start + int(length)}
        data["downtime"].append(stop)


def _add_assemblies(jobs: list[Data], share: float, rng: np.random.Generator) -> None:
    spare: list[str] = []
    for job in jobs:
        if len(spare) > 1 and rng.random() < share:
            job["after"] = [spare.pop(), spare.pop()]
        spare.append(job["name"])


def _add_due_dates(data: Data, spread: float, rng: np.random.Generator) -> None:
    """A part has no due date of its own."""
    data["objective"] = {"tardiness": 1}
    parts = {name for job in data["jobs"] for name in job.get("after", ())}
    for job in (job for job in data["jobs"] if job["name"] not in parts):
        work = sum(min(step["times"].values()) for step in job["operations"])
        job["due"] = job["release"] + work + int(rng.random() * spread)
        job["weight"] = int(rng.choice([1, 2, 4]))


def _start_jobs(data: Data, most: int) -> None:
    """Each has a machine to itself. Half of the shortest of them is done."""
    busy = Counter[str]()
    for job in data["jobs"]:
        step = job["operations"][0]
        cell, time = next(iter(step["times"].items()))
        if busy.total() < most and busy[cell] < data["cells"][cell] and "after" not in job:
            busy[cell] += 1
            step["fixed"] = {"cell": cell, "machine": busy[cell], "start": 0, "end": time}
            job["release"], data["now"] = 0, min(data.get("now", time), time // 2)
