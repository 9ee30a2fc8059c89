"""A shop schedule, machine by machine."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from chainsched.problems.shop import ScheduledOperation
from chainsched.reports.document import Bar, Due, Gantt, Shade
from chainsched.reports.views.shop.schedule import Schedule, lanes_of

_MAX_CLOSED_SPELLS = 30_000  # More would be too fine to see, and slow to draw.
# The chart is stretched by at most this share, to show due dates after the last operation.
_ROOM_FOR_DUES = 0.25


def machine_gantt(
    title: str, cells: Mapping[str, int], rows: Sequence[ScheduledOperation], horizon: float
) -> Gantt:
    lanes = lanes_of(cells, rows)
    bars = [Bar(lanes[r.cell, r.machine], r.start, r.end, r.job, _note(r)) for r in rows]
    return Gantt(title, list(lanes.values()), bars, horizon)


def _note(row: ScheduledOperation) -> str:
    return f"step {row.code or row.step}" + (f", order {row.order}" if row.order else "")


def schedule_gantt(schedule: Schedule) -> Gantt:
    shop, lanes = schedule.shop, schedule.lanes
    dues = [Due(job, row["due"], row["tardiness"] > 0) for job, row in schedule.dues.items()]
    end = max(schedule.last_end, schedule.now)
    reach = end + _ROOM_FOR_DUES * (end - schedule.now)
    horizon = max([end, *(due.at for due in dues if due.at <= reach)])
    gantt = replace(
        machine_gantt("Schedule", shop.cells if shop else {}, schedule.rows, horizon),
        unit=f"{schedule.timing.unit}s" if schedule.timing.unit else "time",
        dues=dues,
        now=schedule.now if schedule.now or "now" in schedule.details else None,
        timing=schedule.timing,
    )
    setups = [Shade(lanes[r.cell, r.machine], *span, "set-up") for r, span in schedule.setups]
    closed = list(islice(_closed(schedule, gantt), _MAX_CLOSED_SPELLS + 1))
    if len(closed) > _MAX_CLOSED_SPELLS:
        return replace(gantt, title="Schedule, without its closed time", shades=setups)
    return replace(gantt, shades=setups + closed)


def _closed(schedule: Schedule, gantt: Gantt) -> Iterator[Shade]:
    if timeline := schedule.timeline:
        for machine, lane in schedule.lanes.items():
            spells = timeline.closed(*machine, gantt.origin, gantt.horizon)
            yield from (Shade(lane, *spell, "closed") for spell in spells)
