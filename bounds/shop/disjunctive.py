"""What follows from a machine, or an open job, doing one thing at a time.

The rule is written for heads. On the mirror image, where time runs backward, it gives tails.
"""

from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.literals import FALSE, ONE, TRUE, fails, holds, negated, value_of
from chainsched.bounds.learning.trail import (
    REASONS,
    Trail,
    assign_listed,
    give_reason,
)
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined

_NEVER = -(2**62)

MEMBER, HEAD, DEADLINE, TIME, PRESENT = range(5)


class Machines(NamedTuple):
    """A member is an operation on a machine that may do it."""

    first: Array
    time: Array
    presence: Array
    zero: Array
    """By side and member, the literal that its head is at least 0. Side 1 is the mirror image."""
    touched_first: Array
    touched: Array
    """By variable, the members that a change of it concerns."""
    machine_of: Array


class Agenda(NamedTuple):
    waiting: Array
    """Whether each machine has changed since it was last looked at."""
    order: Array
    """By side, each machine's members as last sorted by head."""
    rows: Array
    """The members of the machine in hand that are not known to be elsewhere, by head."""

    @staticmethod
    def of(machines: Machines) -> "Agenda":
        sizes = np.diff(machines.first)
        order = np.tile(np.arange(len(machines.time)), (2, 1))
        return Agenda(np.ones(len(sizes), np.bool_), order, np.zeros((sizes.max(), 5), np.int64))


@inlined
def note_change(machines: Machines, agenda: Agenda, bound: Array, variable: int) -> None:
    for entry in range(machines.touched_first[variable], machines.touched_first[variable + 1]):
        member = machines.touched[entry]
        if not fails(bound, machines.presence[member]):
            agenda.waiting[machines.machine_of[member]] = True


@helper
def propagate_disjunctive(machines: Machines, agenda: Agenda, trail: Trail, machine: int) -> bool:
    for side in range(2):
        rows = agenda.rows[: _gather(machines, agenda, trail.bound, machine, side)]
        if not _find_edges(machines, trail, rows, side):
            return False
    return True


@inlined
def _head(machines: Machines, bound: Array, side: int, member: int) -> int:
    zero = machines.zero[side, member]
    return value_of(bound[np.uint64(zero & (ONE - 1))] - zero)


@inlined
def _gather(machines: Machines, agenda: Agenda, bound: Array, machine: int, side: int) -> int:
    order = agenda.order[side, machines.first[machine] : machines.first[machine + 1]]
    rows, count = agenda.rows, 0
    for place in range(len(order)):
        member = order[place]
        head = _head(machines, bound, side, member)
        while place > 0 and rows[place - 1, HEAD] > head:
            order[place], rows[place, HEAD] = order[place - 1], rows[place - 1, HEAD]
            place -= 1
        order[place], rows[place, HEAD] = member, head
    for place, member in enumerate(order):
        if not fails(bound, machines.presence[member]):
            row = rows[count]
            row[MEMBER], row[HEAD], row[TIME] = member, rows[place, HEAD], machines.time[member]
            row[DEADLINE] = -_head(machines, bound, 1 - side, member)
            row[PRESENT] = holds(bound, machines.presence[member])
            count += 1
    return count


@inlined
def _give_start(machines: Machines, trail: Trail, member: int, side: int, head: int) -> None:
    give_reason(trail, machines.zero[side, member] + head * ONE)
    if machines.presence[member] != TRUE:
        give_reason(trail, machines.presence[member])


@inlined
def _give_window(
    machines: Machines, trail: Trail, rows: Array, side: int, deadline: int, head: int, end: int
) -> None:
    """The members that are due by ``deadline`` all lie between ``head`` and ``end``."""
    for place in range(len(rows)):
        if rows[place, PRESENT] and rows[place, DEADLINE] <= deadline:
            _give_start(machines, trail, rows[place, MEMBER], side, head)
            give_reason(trail, machines.zero[1 - side, rows[place, MEMBER]] - end * ONE)


@inlined
def _find_edges(machines: Machines, trail: Trail, rows: Array, side: int) -> bool:
    """Edge finding: what does not fit into a window beside its work comes after all of that."""
    for last in range(len(rows)):
        deadline, work, longest, finish = rows[last, DEADLINE], 0, 0, _NEVER
        # Nearly every window has room, so this loop is kept free of branches.
        for place in range(len(rows) - 1, -1, -1):
            _, head, due, time, present = rows[np.uint64(place)]
            inside = present & (due <= deadline)
            work += inside * time
            longest = max(longest, (1 - inside) * (head + time <= deadline) * time)
            finish = max(finish, (head + work + longest) if head <= deadline else _NEVER)
        if finish > deadline and not _push_out(machines, trail, rows, side, deadline, work):
            return False
    return True


@inlined
def _push_out(
    machines: Machines, trail: Trail, rows: Array, side: int, deadline: int, work: int
) -> bool:
    """``work`` is that of the members that are due by ``deadline``."""
    finish, opening = _NEVER, 0
    for place in range(len(rows)):
        member, head, due, time, present = rows[place]
        if head + work >= finish:
            finish, opening = head + work, place
        if present and due <= deadline:
            if finish > deadline:
                first, start = trail.counters[REASONS], rows[opening, HEAD]
                _give_window(machines, trail, rows[opening:], side, deadline, start, finish - 1)
                return assign_listed(trail, FALSE, first)
            work -= time
            continue
        if finish > deadline or finish + time <= deadline or head + time > deadline:
            continue
        first, start, end = trail.counters[REASONS], rows[opening, HEAD], finish + time - 1
        if present:
            conclusion = machines.zero[side, member] + finish * ONE
        else:
            conclusion = negated(machines.presence[member])
        if holds(trail.bound, conclusion) or (not present and due > end):
            continue
        _give_window(machines, trail, rows[opening:], side, deadline, start, end)
        if present:
            _give_start(machines, trail, member, side, start)
        else:
            give_reason(trail, machines.zero[side, member] + start * ONE)
            give_reason(trail, machines.zero[1 - side, member] - end * ONE)
        if not assign_listed(trail, conclusion, first):
            return False
    return True
