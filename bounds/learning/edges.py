"""Differences between times, each of which holds once its guard does."""

from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.literals import (
    FALSE,
    ONE,
    VIEW_MASK,
    fails,
    holds,
    negated,
    view_of,
)
from chainsched.bounds.learning.trail import Reason, Trail, assign, assign_listed, give_reason
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined

# A cycle would creep up to the horizon. Looking for one more often finds it sooner, at a cost.
_CHAIN_BETWEEN_LOOKS = 32


class Edges(NamedTuple):
    """For each view, the edges to look at when its bound rises."""

    first: Array
    rows: Array
    """The source's view, the guard, and the shift from a literal of the source to the target's."""

    @staticmethod
    def of(views: int, source: Array, target: Array, gap: Array, guard: Array) -> "Edges":
        """``target`` is at least ``gap`` above ``source``, both given as views."""
        source, target = np.append(source, target ^ 1), np.append(target, source ^ 1)
        shift = np.tile(gap, 2) * ONE + target - source
        rows = np.column_stack([source, np.tile(guard, 2), shift])
        trigger = np.append(source, rows[:, 1] & VIEW_MASK)
        order = np.argsort(trigger, kind="stable")
        return Edges(np.searchsorted(trigger[order], np.arange(views + 1)), rows[order % len(rows)])


@inlined
def follow_edges(edges: Edges, trail: Trail, view: int, chain: int) -> bool:
    """Raise the targets of edges that hold, and deny the guards of those that no longer fit."""
    bound = trail.bound
    for row in range(edges.first[view], edges.first[view + 1]):
        source, guard, shift = edges.rows[np.uint64(row)]
        reached = bound[np.uint64(source)] + shift
        guarded = holds(bound, guard)
        raises = guarded & (not holds(bound, reached))
        denies = fails(bound, reached) & (not fails(bound, guard))
        # One branch, seldom taken, is much quicker than several that cannot be predicted.
        if not raises | denies:
            continue
        if guarded:
            if not assign(trail, reached, Reason.EDGE, guard, shift):
                return False
            trail.events[trail.counters.length - 1].chain = chain + 1
            if (chain + 1) % _CHAIN_BETWEEN_LOOKS == 0 and not _free_of_cycles(trail):
                return False
        elif not assign(trail, negated(guard), Reason.PAIR, reached - shift, negated(reached)):
            return False
    return True


@helper
def _free_of_cycles(trail: Trail) -> bool:
    """If the last event's view has raised itself, the guards on the way are in conflict."""
    index, first = trail.counters.length - 1, trail.counters.reasons
    view = view_of(trail.events[index].literal)
    while index >= 0 and trail.events[index].chain:
        give_reason(trail, trail.events[index].first)
        source = trail.events[index].literal - trail.events[index].second
        if view_of(source) == view:
            return assign_listed(trail, FALSE, first)
        index = trail.latest[view_of(source)]
        while index >= 0 and trail.events[index].old_bound >= source:
            index = trail.events[index].old_event
    trail.counters.reasons = first
    return True
