"""Every change of a bound, in order and with its reason, so that it can be undone and explained."""

from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.literals import fails, view_of
from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined

LITERAL, OLD_BOUND, OLD_EVENT, LEVEL, KIND, FIRST, SECOND, CHAIN = range(8)
"""The columns of an event. ``CHAIN`` counts the edges in a row that led to it."""

DECISION, EDGE, PAIR, CLAUSE, LISTED = range(5)
"""Kinds of reason, and what ``FIRST`` and ``SECOND`` then hold.

An edge has its guard and its shift, a pair two literals, a clause its place, and a listed reason
its range of `Trail.reasons`.
"""

SIZE, DEPTH, PROPAGATED, REASONS, OVERFLOWED = range(5)


class Trail(NamedTuple):
    bound: Array
    latest: Array
    """Each view's last event, or -1."""
    events: Array
    reasons: Array
    levels: Array
    """For each decision, the counts of events and of reasons before it."""
    counters: Array

    @staticmethod
    def of(views: int, room: int) -> "Trail":
        shapes = (views, views, (room, 8), 4 * room, (views, 2), 5)
        return Trail(*(np.zeros(shape, np.int64) for shape in shapes))

    def reset(self, bound: Array) -> None:
        self.bound[:], self.latest[:], self.counters[:] = bound, -1, 0


@inlined
def assign(trail: Trail, literal: int, kind: int, first: int, second: int) -> bool:
    """Record a literal that does not hold yet. False means a conflict, or that room ran out."""
    view, index = view_of(literal), trail.counters[SIZE]
    event = trail.events[np.uint64(index)]
    event[LITERAL], event[LEVEL], event[CHAIN] = literal, trail.counters[DEPTH], 0
    event[OLD_BOUND], event[OLD_EVENT] = trail.bound[view], trail.latest[view]
    event[KIND], event[FIRST], event[SECOND] = kind, first, second
    trail.bound[view], trail.latest[view] = literal, index
    trail.counters[SIZE] = index + 1
    if index + 2 >= len(trail.events):
        trail.counters[OVERFLOWED] = 1
        return False
    return not fails(trail.bound, literal)


@inlined
def give_reason(trail: Trail, literal: int) -> None:
    """Add to the reason that the next `assign_listed` will have."""
    if trail.counters[REASONS] < len(trail.reasons):
        trail.reasons[trail.counters[REASONS]] = literal
        trail.counters[REASONS] += 1
    else:
        trail.counters[OVERFLOWED] = 1


@inlined
def assign_listed(trail: Trail, literal: int, first: int) -> bool:
    """The reason is all that was given since there were ``first`` reasons."""
    if trail.counters[OVERFLOWED]:
        return False
    return assign(trail, literal, LISTED, first, trail.counters[REASONS])


@inlined
def decide(trail: Trail, literal: int) -> bool:
    depth = trail.counters[DEPTH]
    trail.levels[depth, 0], trail.levels[depth, 1] = trail.counters[SIZE], trail.counters[REASONS]
    trail.counters[DEPTH] = depth + 1
    return assign(trail, literal, DECISION, 0, 0)


@inlined
def backtrack(trail: Trail, depth: int) -> None:
    counters = trail.counters
    if depth < counters[DEPTH]:
        size = trail.levels[depth, 0]
        for index in range(counters[SIZE] - 1, size - 1, -1):
            event = trail.events[np.uint64(index)]
            view = view_of(event[LITERAL])
            trail.bound[view], trail.latest[view] = event[OLD_BOUND], event[OLD_EVENT]
        counters[SIZE] = counters[PROPAGATED] = size
        counters[DEPTH], counters[REASONS] = depth, trail.levels[depth, 1]


@inlined
def forget_root(trail: Trail) -> None:
    """What holds without any decision needs no explanation."""
    for index in range(trail.counters[SIZE]):
        trail.latest[view_of(trail.events[index, LITERAL])] = -1
    trail.counters[SIZE] = trail.counters[PROPAGATED] = trail.counters[REASONS] = 0


@inlined
def cause_of(trail: Trail, literal: int) -> int:
    """The first event that made a true literal hold, or -1 if no decision was needed for it."""
    index: int = trail.latest[view_of(literal)]
    while index >= 0 and trail.events[np.uint64(index), OLD_BOUND] >= literal:
        index = trail.events[np.uint64(index), OLD_EVENT]
    return index if index >= 0 and trail.events[np.uint64(index), LEVEL] else -1
