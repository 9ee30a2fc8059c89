"""A shop schedule, machine by machine."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from chainsched.core.numbers import show
from chainsched.core.result import Result
from chainsched.problems.shop import ScheduledOperation, Shop
from chainsched.problems.shop.floor.timeline import Timeline
from chainsched.problems.shop.parts import TERMS
from chainsched.reports.document import Bar, Chart, Gantt, Shade
from chainsched.reports.style import label

KINDS = ("gantt",)

_MAX_IDLE_LANES = 20  # Idle machines show spare capacity, but many would crowd out the busy ones.
_MAX_CLOSED_SPELLS = 30_000  # More would be too fine to see, and slow to draw.
_MOST_NAMED = 5

Lanes = dict[tuple[str, int], str]


def _lanes(cells: Mapping[str, int], rows: Sequence[ScheduledOperation]) -> Lanes:
    used: dict[str, set[int]] = {
        cell: set(range(1, min(count, _MAX_IDLE_LANES) + 1)) for cell, count in cells.items()
    }
    for row in rows:
        used.setdefault(row.cell, set()).add(row.machine)
    return {
        (cell, machine): cell if machines == {1} else f"{cell} #{machine}"
        for cell, machines in used.items()
        for machine in sorted(machines)
    }


def machine_gantt(
    title: str, cells: Mapping[str, int], rows: Sequence[ScheduledOperation], horizon: float
) -> Gantt:
    lanes = _lanes(cells, rows)
    bars = [Bar(lanes[r.cell, r.machine], r.start, r.end, r.job, f"step {r.step}") for r in rows]
    return Gantt(title, list(lanes.values()), bars, horizon)


def charts(shop: Shop | None, result: Result) -> list[Chart]:
    rows = result.solution.operations
    horizon = max(row.end for row in rows)
    gantt = machine_gantt("Schedule", shop.cells if shop else {}, rows, horizon)
    if shop is None or shop.is_plain():
        return [gantt]
    timeline, lanes = Timeline(shop), _lanes(shop.cells, rows)
    setups = [Shade(lanes[r.cell, r.machine], *span, "set-up") for r, span in timeline.setups(rows)]
    closed = list(islice(_closed(timeline, lanes, horizon), _MAX_CLOSED_SPELLS + 1))
    if len(closed) > _MAX_CLOSED_SPELLS:
        return [replace(gantt, title="Schedule, without its closed time", shades=setups)]
    return [replace(gantt, shades=setups + closed)]


def _closed(timeline: Timeline, lanes: Lanes, horizon: float) -> Iterator[Shade]:
    for machine, lane in lanes.items():
        yield from (Shade(lane, *span, "closed") for span in timeline.closed(*machine, horizon))


def headlines(result: Result) -> list[str]:
    details = result.details
    if "jobs" not in details:
        return []
    terms = ", ".join(f"{t.replace('_', ' ')} {show(details[t])}" for t in TERMS if t in details)
    late = sorted((r for r in details["jobs"] if r.get("tardiness")), key=lambda r: -r["tardiness"])
    lines = [f"{terms.capitalize()}."]
    if late:
        names = [f"{label(row['job'])} by {show(row['tardiness'])}" for row in late[:_MOST_NAMED]]
        more = f", and {len(late) - len(names)} more" * (len(late) > len(names))
        lines.append(f"Late: {', '.join(names)}{more}.")
    elif "due" in details["jobs"][0]:
        lines.append("No job is late.")
    return lines
