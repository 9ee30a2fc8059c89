"""The ways to do each free operation, and the starts that each way allows."""

from collections.abc import Iterator
from typing import NamedTuple

from chainsched.formulations.cpsat.shop.pools import Pool
from chainsched.problems.tasks.calendar import Calendar
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import NO_LIMITS, Mode

Starts = dict[int, list[tuple[int, int]]]
"""For each length that an operation can have, pauses included, the ranges of starts to give it."""


class Option(NamedTuple):
    """An operation in one mode and one pool."""

    op: int
    number: int
    """Its place among the operation's options."""
    mode: Mode
    pool: int
    calendar: Calendar
    """That of the pool and the mode's crews together."""
    starts: Starts


def list_options(tasks: TaskModel, pools: list[Pool], latest: list[int]) -> dict[int, list[Option]]:
    """An option that fits nowhere in its operation's window is left out."""
    options: dict[int, list[Option]] = {op: [] for op in tasks.free}
    for index, pool in enumerate(pools):
        for op, modes in pool.modes.items():
            for mode in modes:
                calendar = tasks.calendar_for(mode, pool.machines[0])
                if starts := _starts(tasks, op, mode.time, calendar, latest[op]):
                    options[op].append(Option(op, len(options[op]), mode, index, calendar, starts))
    return options


def _starts(tasks: TaskModel, op: int, time: int, calendar: Calendar, latest: int) -> Starts:
    window, starts = tasks.windows.get(op, NO_LIMITS), Starts()
    for length, first, last in _slides(tasks, op, time, calendar, latest):
        if first > window.latest_start:
            break
        first, last = max(first, window.earliest_end - length), min(last, window.latest_start)
        if first <= last:
            starts.setdefault(length, []).append((first, last))
    return starts


def _slides(
    tasks: TaskModel, op: int, time: int, calendar: Calendar, latest: int
) -> Iterator[tuple[int, int, int]]:
    """An operation keeps its length as it slides, until its start or end meets a pause."""
    start = tasks.alone[0][op]
    while True:
        start, end = calendar.place(start, time, tasks.unbroken[op])
        if (slack := latest - end) < 0:
            return
        for tick in (start, end - 1) if time else ():
            slack = min(slack, calendar.span(calendar.span_at(tick))[1] - 1 - tick)
        yield end - start, start, start + slack
        start += slack + 1
