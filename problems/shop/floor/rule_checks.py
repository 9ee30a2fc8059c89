"""The checker's part for modes, budgets, deadlines, pins, time lags, blocking and the job order.

Fixed operations are facts, so a rule that concerns only them is not checked.
"""

from collections.abc import Iterator
from typing import NamedTuple

from chainsched.core.numbers import show
from chainsched.problems.overlaps import overlaps, overtakings
from chainsched.problems.shop.checker import label
from chainsched.problems.shop.floor.checked_rows import CheckedRows, Done
from chainsched.problems.shop.floor.rounding import budget_scale


def rule_violations(rows: CheckedRows) -> Iterator[str]:
    for done in rows.done:
        yield from _mode(done)
        if not done.operation.fixed:
            yield from _deadlines(rows, done)
            yield from _pin(rows, done)
        yield from _max_wait(rows, done)
    yield from _links(rows)
    yield from _blocking(rows)
    yield from _job_order(rows)
    yield from _budgets(rows)


def budget_used(rows: CheckedRows, budget: str) -> float:
    scale = budget_scale(rows.shop, budget)
    return scale.units(sum(scale.ticks(d.mode.uses.get(budget, 0)) for d in rows.done if d.mode))


def _mode(done: Done) -> Iterator[str]:
    row, modes = done.row, done.operation.modes
    if not modes:
        return
    if done.operation.fixed:
        if done.mode and row.mode not in (None, done.mode.number):
            yield f"{done} is in mode {row.mode}, which is not the one that it is fixed in"
    elif row.mode is None:
        if sum(mode.cell == row.cell for mode in modes) > 1:
            yield f"{label(row)} must name its mode, since several fit"
    elif not 1 <= row.mode <= len(modes):
        yield f"{label(row)} is in mode {row.mode}, but has modes 1 to {len(modes)}"
    elif (cell := modes[row.mode - 1].cell) != row.cell:
        where = f'is in cell "{cell}"' if cell else "has no cell"
        yield f"{label(row)} is not where its mode {row.mode} is, which {where}"


def _deadlines(rows: CheckedRows, done: Done) -> Iterator[str]:
    step, job, ticks_up = done.operation, done.job, rows.scale.ticks_up
    if step.deadline is not None and done.end > ticks_up(step.deadline) + rows.slack:
        yield f"{done} ends after its deadline, at {show(step.deadline)}"
    if job.deadline is not None and done.row.step == len(job.operations):
        complete = done.end + rows.ticks(step.wait)
        if complete > ticks_up(job.deadline) + rows.slack:
            when = f"{rows.show(complete)}, after its deadline at {show(job.deadline)}"
            yield f'job "{job.name}" is complete at {when}'


def _pin(rows: CheckedRows, done: Done) -> Iterator[str]:
    if not (pin := done.operation.pin):
        return
    if pin.cell not in (None, done.row.cell):
        yield f'{done} is pinned to cell "{pin.cell}", but is not there'
    if pin.machine not in (None, done.row.machine):
        yield f"{done} is pinned to machine {pin.machine}, but is not there"
    if pin.start is not None and abs(done.start - rows.ticks(pin.start)) > rows.slack:
        yield f"{done} is pinned to start at {show(pin.start)}"


def _max_wait(rows: CheckedRows, done: Done) -> Iterator[str]:
    longest, following = rows.shop.max_wait_after(done.operation), rows.following(done)
    if longest is None or following is None or following.operation.fixed:
        return
    if (waited := following.start - done.end) > rows.scale.ticks_up(longest) + rows.slack:
        yield (
            f"{following} starts {rows.show(waited)} after step {done.row.step} ends, "
            f"but may wait for at most {show(longest)}"
        )


def _links(rows: CheckedRows) -> Iterator[str]:
    for link in rows.shop.links:
        first, second = rows.at.get(link.first), rows.at.get(link.second)
        if not (first and second) or (first.operation.fixed and second.operation.fixed):
            continue
        lag = second.end if link.to_end else second.start
        lag -= first.end if link.from_end else first.start
        if lag < rows.ticks(link.min) - rows.slack:
            asked = f"at least {show(link.min)}"
        elif link.max is not None and lag > rows.scale.ticks_up(link.max) + rows.slack:
            asked = f"at most {show(link.max)}"
        else:
            continue
        yield f"the {link.kind} link from {first} to {second} is {rows.show(lag)}, not {asked}"


class _Stay(NamedTuple):
    """An operation's time on its machine, with the time that it blocks it."""

    start: float
    end: float
    done: Done


def _blocking(rows: CheckedRows) -> Iterator[str]:
    for on_machine in rows.by_machine.values():
        stays = [_Stay(done.start, rows.leaves(done), done) for done in on_machine]
        for first, second in overlaps(stays, rows.slack):
            if second.start >= first.done.end - rows.slack:  # Otherwise they simply overlap.
                blocked = f"blocked by {first.done} until {rows.show(first.end)}"
                yield f"{second.done} finds {first.done.machine} {blocked}"


def _job_order(rows: CheckedRows) -> Iterator[str]:
    routes = filter(None, rows.by_job.values()) if rows.shop.permutation else ()
    for first, second in overtakings(routes, rows.slack):
        yield (
            f"{second} comes before {first} on {first.machine}, but after it elsewhere, "
            "and all machines must take the jobs in one order"
        )


def _budgets(rows: CheckedRows) -> Iterator[str]:
    """Fixed operations may overdraw a budget between them, but no other may then use it."""
    for budget, size in rows.shop.budgets.items():
        scale = budget_scale(rows.shop, budget)
        uses = [(scale.ticks(d.mode.uses.get(budget, 0)), d) for d in rows.done if d.mode]
        used = sum(amount for amount, _ in uses)
        if used > scale.ticks_up(size) and any(n and not d.operation.fixed for n, d in uses):
            amount = show(scale.units(used))
            yield f'the modes use {amount} of budget "{budget}", which has {show(size)}'
