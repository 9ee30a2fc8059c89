"""A shop schedule, machine by machine and person by person."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice

from chainsched.core.numbers import show
from chainsched.problems.shop import ScheduledOperation
from chainsched.problems.shop.floor.timeline import Timeline
from chainsched.reports.document import Bar, Due, Gantt, Shade
from chainsched.reports.views.shop.schedule import NOWHERE, Schedule, lanes_of, packed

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


def _bar(schedule: Schedule, lane: str, row: ScheduledOperation, *more: str) -> Bar:
    mode, done_by, pinned = schedule.mode(row), schedule.done_by(row), schedule.is_pinned(row)
    words = [
        _note(row),
        row.mode and f"mode {row.mode}",
        done_by and f"by {done_by}",
        mode and mode.cost and f"cost {show(mode.cost)}",
        pinned and "pinned",
        *more,
    ]
    return Bar(lane, row.start, row.end, row.job, ", ".join(map(str, filter(None, words))), pinned)


def _frame(schedule: Schedule, title: str) -> Gantt:
    """The time axis, which all of a schedule's charts share."""
    dues = [Due(job, row["due"], row["tardiness"] > 0) for job, row in schedule.dues.items()]
    for job, step, at, spare in schedule.deadlines:
        dues.append(Due(job, at, spare < 0, f"deadline of step {step}:" if step else "deadline"))
    end = max(schedule.last_end, schedule.now)
    reach = end + _ROOM_FOR_DUES * (end - schedule.now)
    return Gantt(
        title,
        lanes=(),
        bars=(),
        horizon=max([end, *(due.at for due in dues if due.at <= reach)]),
        unit=f"{schedule.timing.unit}s" if schedule.timing.unit else "time",
        dues=dues,
        now=schedule.now if schedule.now or "now" in schedule.details else None,
        timing=schedule.timing,
    )


def schedule_gantt(schedule: Schedule) -> Gantt:
    machines = {lane: machine for machine, lane in schedule.lanes.items()}
    placed = [(schedule.lane(r.cell, r.machine), r) for r in schedule.rows if r.cell]
    outside = packed(row for row in schedule.rows if not row.cell)
    for number, rows in enumerate(outside, 1):
        machines[lane := schedule.no_machine + f" {number}" * (len(outside) > 1)] = NOWHERE
        placed += [(lane, row) for row in rows]
    shades = [
        Shade(schedule.lane(row.cell, row.machine), *spell, kind)
        for kind, spells in (("set-up", schedule.setups), ("blocked", schedule.blocked))
        for row, spell in spells
    ]
    bars = [_bar(schedule, *pair) for pair in placed]
    gantt = replace(_frame(schedule, "Schedule"), lanes=list(machines), bars=bars, shades=shades)
    if (timeline := schedule.timeline) is None:
        return gantt
    closed = (
        Shade(lane, *spell, "closed")
        for lane, machine in machines.items()
        for spell in timeline.closed(*machine, gantt.origin, gantt.horizon)
    )
    return _with_closed_time(gantt, chain(_pauses(schedule, timeline, placed), closed))


def people_gantt(schedule: Schedule) -> Gantt:
    """A lane for each crew of one."""
    bars = [
        _bar(schedule, person, row, f"on {schedule.lane(row.cell, row.machine)}")
        for person in schedule.people
        for row in schedule.by_crew[person]
    ]
    gantt = replace(
        _frame(schedule, "Who does what"),
        kind="people",
        lanes=schedule.people,
        bars=bars,
        dues=(),
        palette=list(schedule.jobs),
    )
    timeline = schedule.timeline
    closed = (
        Shade(person, *spell, "closed")
        for person in schedule.people
        if timeline
        for spell in timeline.closed(*NOWHERE, gantt.origin, gantt.horizon, (person,))
    )
    return _with_closed_time(gantt, closed)


def _with_closed_time(gantt: Gantt, shades: Iterable[Shade]) -> Gantt:
    closed = list(islice(shades, _MAX_CLOSED_SPELLS + 1))
    if len(closed) > _MAX_CLOSED_SPELLS:
        return replace(gantt, title=f"{gantt.title}, without its closed time")
    return replace(gantt, shades=[*gantt.shades, *closed])


def _pauses(
    schedule: Schedule,
    timeline: Timeline,
    placed: Iterable[tuple[str, ScheduledOperation]],
) -> Iterator[Shade]:
    """Where an operation waits for its crews."""
    for lane, row in placed if schedule.shop and schedule.shop.crews_have_hours() else ():
        crews = tuple(schedule.needs(row))
        if crews and row.work is not None and row.work < row.end - row.start:
            for spell in timeline.closed(*NOWHERE, row.start, row.end, crews):
                yield Shade(lane, *spell, "crew off")
