"""Clauses, given and learnt, with two watched literals each. Their memory is fixed in advance."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.literals import FALSE, fails, holds, negated, view_of
from chainsched.bounds.learning.trail import Reason, Trail, assign
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, unsigned64
from chainsched.kernels.records import Row, Table, Whole, record, table

_MOST_GLUE = 63


class Header(IntEnum):
    """Offsets from a clause's place in the store. Its literals follow the header."""

    LENGTH = 0
    GLUE = 1
    """Its number of decision levels (LBD), or 0 if it was given."""
    LAST_USED = 2
    SIZE = 3


class Watch(Row):
    trigger: Whole
    """The literal that falsifies the watched one."""
    blocker: Whole
    """Another literal of the clause. While it holds, the clause need not be read."""
    place: Whole


class WatchList(Row):
    """A view's part of the watches."""

    start: Whole
    count: Whole
    capacity: Whole


class ClauseCounters(Row):
    stored: Whole
    watches: Whole
    learnt: Whole
    damaged: Whole
    """Whether some watches are missing."""


class Clauses(NamedTuple):
    store: Array
    watches: Table[Watch]
    lists: Table[WatchList]
    counters: ClauseCounters
    census: Array

    @staticmethod
    def of(views: int, capacity: int) -> "Clauses":
        store, census = np.zeros(capacity, np.int64), np.zeros(_MOST_GLUE + 1, np.int64)
        watches, lists = table(Watch, capacity + 8 * views), table(WatchList, views)
        return Clauses(store, watches, lists, record(ClauseCounters), census)

    def reset(self, given: Array) -> None:
        """``given`` is laid out as the store is. `reduce_store` will watch it."""
        self.store[: len(given)], counters = given, self.counters
        counters.stored, counters.watches, counters.learnt, counters.damaged = len(given), 0, 0, 1


def given_clauses(literals: Array) -> Array:
    """A clause for each row, laid out as the store is."""
    header = np.zeros((len(literals), Header.SIZE), np.int64)
    header[:, Header.LENGTH] = literals.shape[1]
    return np.hstack([header, literals]).ravel()


@inlined
def _copy(source: Watch, target: Watch) -> None:
    target.trigger, target.blocker, target.place = source.trigger, source.blocker, source.place


@inlined
def _watch(clauses: Clauses, literal: int, blocker: int, place: int) -> None:
    trigger, watches = negated(literal), clauses.watches
    watching = clauses.lists[view_of(trigger)]
    if watching.count == watching.capacity:
        start, capacity = clauses.counters.watches, 2 * watching.capacity + 4
        if start + capacity > len(watches):
            # A lost watch only loses propagation, until `reduce_store` restores it.
            clauses.counters.damaged = 1
            return
        for offset in range(watching.count):
            _copy(watches[watching.start + offset], watches[start + offset])
        watching.start, watching.capacity = start, capacity
        clauses.counters.watches = start + capacity
    watch = watches[unsigned64(watching.start + watching.count)]
    watch.trigger, watch.blocker, watch.place = trigger, blocker, place
    watching.count += 1


@inlined
def has_space(clauses: Clauses, length: int) -> bool:
    return clauses.counters.stored + Header.SIZE + length <= len(clauses.store)


@inlined
def add_clause(clauses: Clauses, literals: Array, glue: int, now: int) -> int:
    """Store two or more literals, watch the first two, and return the clause's place."""
    store, place = clauses.store, clauses.counters.stored
    store[place + Header.LENGTH], store[place + Header.LAST_USED] = len(literals), now
    store[place + Header.GLUE] = min(glue, _MOST_GLUE)
    for offset in range(len(literals)):
        store[place + Header.SIZE + offset] = literals[offset]
    clauses.counters.stored += Header.SIZE + len(literals)
    clauses.counters.learnt += glue > 0
    # From the store, since the copy may have overwritten its source.
    for side in range(2):
        _watch(
            clauses, store[place + Header.SIZE + side], store[place + Header.SIZE + 1 - side], place
        )
    return place


@inlined
def visit_watches(clauses: Clauses, trail: Trail, view: int) -> bool:
    """Move the watches that this view's bound has falsified, or assert their last literals."""
    bound, store, watches = trail.bound, clauses.store, clauses.watches
    watching, known, offset = clauses.lists[view], bound[view], 0
    while offset < watching.count:
        watch = watches[unsigned64(watching.start + offset)]
        offset += 1
        if watch.trigger > known or holds(bound, watch.blocker):
            continue
        place, falsified = watch.place, negated(watch.trigger)
        literals = store[place + Header.SIZE : place + Header.SIZE + store[np.uint64(place)]]
        other = literals[0] ^ literals[1] ^ falsified
        watch.blocker = other
        if holds(bound, other):
            continue
        literals[0], literals[1] = other, falsified
        spare = np.uint64(2)
        while spare < len(literals) and fails(bound, literals[spare]):
            spare += np.uint64(1)
        if spare == len(literals):
            if not assign(trail, other, Reason.CLAUSE, place, 0):
                return False
            continue
        literals[1], literals[spare] = literals[spare], falsified
        offset -= 1
        watching.count -= 1
        _copy(watches[unsigned64(watching.start + watching.count)], watch)
        _watch(clauses, literals[1], other, place)
    return True


@helper
def adopt(clauses: Clauses, trail: Trail, literals: Array, glue: int, now: int) -> bool:
    """Add a clause while nothing is decided, less its false literals. False if none is left."""
    length = 0
    for literal in literals:
        if holds(trail.bound, literal):
            return True
        if not fails(trail.bound, literal):
            literals[length] = literal
            length += 1
    if length < 2:
        return assign(trail, literals[0] if length else FALSE, Reason.DECISION, 0, 0)
    if has_space(clauses, length):
        add_clause(clauses, literals[:length], glue, now)
    return True


@helper
def reduce_store(clauses: Clauses, trail: Trail, keep: int, recent: int) -> bool:
    """Keep the ``keep`` learnt clauses of least glue, and those used since ``recent``.

    Nothing may be decided. Returns False if some clause can no longer hold.
    """
    store, counters, end = clauses.store, clauses.counters, clauses.counters.stored
    _allot(clauses, keep, recent)
    for view in range(len(clauses.lists)):
        clauses.lists[view].count = clauses.lists[view].capacity = 0
    counters.stored = counters.watches = counters.learnt = counters.damaged = 0
    place = 0
    while place < end:
        length, glue = store[place + Header.LENGTH], store[place + Header.GLUE]
        used = store[place + Header.LAST_USED]
        literals = store[place + Header.SIZE : place + Header.SIZE + length]
        place += Header.SIZE + length
        if glue and used < recent and clauses.census[glue] > 0:
            clauses.census[glue] -= 1
            continue
        if not adopt(clauses, trail, literals, glue, used):
            return False
    return True


@inlined
def _allot(clauses: Clauses, keep: int, recent: int) -> None:
    """Note in the census how many of the unused clauses of each glue must go."""
    store, census = clauses.store, clauses.census
    for glue in range(len(census)):
        census[glue] = 0
    place = 0
    while place < clauses.counters.stored:
        census[store[place + Header.GLUE]] += store[place + Header.LAST_USED] < recent
        place += Header.SIZE + store[place + Header.LENGTH]
    for glue in range(1, len(census)):
        kept = min(keep, census[glue])
        census[glue] -= kept
        keep -= kept
