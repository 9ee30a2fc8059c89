"""A shop schedule, machine by machine."""

from collections.abc import Mapping, Sequence

from chainsched.core.result import Result
from chainsched.problems.shop import ScheduledOperation, Shop
from chainsched.reports.document import Bar, Chart, Gantt

KINDS = ("gantt",)

_MAX_IDLE_LANES = 20  # Idle machines show spare capacity, but many would crowd out the busy ones.


def machine_gantt(
    title: str, cells: Mapping[str, int], rows: Sequence[ScheduledOperation], horizon: float
) -> Gantt:
    used: dict[str, set[int]] = {
        cell: set(range(1, min(count, _MAX_IDLE_LANES) + 1)) for cell, count in cells.items()
    }
    for row in rows:
        used.setdefault(row.cell, set()).add(row.machine)
    lanes = {
        (cell, machine): cell if machines == {1} else f"{cell} #{machine}"
        for cell, machines in used.items()
        for machine in sorted(machines)
    }
    bars = [Bar(lanes[r.cell, r.machine], r.start, r.end, r.job, f"step {r.step}") for r in rows]
    return Gantt(title, list(lanes.values()), bars, horizon)


def charts(shop: Shop | None, result: Result) -> list[Chart]:
    cells = shop.cells if shop else {}
    return [machine_gantt("Schedule", cells, result.solution.operations, result.objective or 0)]


def headlines(result: Result) -> list[str]:
    return []
