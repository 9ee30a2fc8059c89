"""Clauses, given and learnt, with two watched literals each. Their memory is fixed in advance."""

from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.literals import FALSE, fails, holds, negated, view_of
from chainsched.bounds.learning.trail import CLAUSE, DECISION, Trail, assign
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined

LENGTH, GLUE, LAST_USED, HEADER = range(4)
"""What precedes a clause's literals. Glue counts its decision levels, and is 0 if it was given."""

TRIGGER, BLOCKER, PLACE = range(3)
START, COUNT, ROOM = range(3)
STORED, WATCHES, LEARNT, DAMAGED = range(4)

_MOST_GLUE = 63


class Clauses(NamedTuple):
    store: Array
    watches: Array
    """The literal that falsifies a watched one, another literal of the clause, and its place."""
    lists: Array
    """Each view's part of the watches."""
    counters: Array
    census: Array

    @staticmethod
    def of(views: int, room: int) -> "Clauses":
        shapes = (room, (room + 8 * views, 3), (views, 3), 4, _MOST_GLUE + 1)
        return Clauses(*(np.zeros(shape, np.int64) for shape in shapes))

    def reset(self, given: Array) -> None:
        """``given`` is laid out as the store is. `tidy_up` will watch it."""
        self.store[: len(given)] = given
        self.counters[:] = len(given), 0, 0, 1


def given_clauses(literals: Array) -> Array:
    """A clause for each row, laid out as the store is."""
    header = np.zeros((len(literals), HEADER), np.int64)
    header[:, LENGTH] = literals.shape[1]
    return np.hstack([header, literals]).ravel()


@inlined
def _watch(clauses: Clauses, literal: int, blocker: int, place: int) -> None:
    trigger, watches = negated(literal), clauses.watches
    own = clauses.lists[view_of(trigger)]
    if own[COUNT] == own[ROOM]:
        start, room = clauses.counters[WATCHES], 2 * own[ROOM] + 4
        if start + room > len(watches):
            # A lost watch only loses propagation, until `tidy_up` restores it.
            clauses.counters[DAMAGED] = 1
            return
        for offset in range(own[COUNT]):
            for column in range(3):
                watches[start + offset, column] = watches[own[START] + offset, column]
        own[START], own[ROOM], clauses.counters[WATCHES] = start, room, start + room
    watch = watches[np.uint64(own[START] + own[COUNT])]
    watch[TRIGGER], watch[BLOCKER], watch[PLACE] = trigger, blocker, place
    own[COUNT] += 1


@inlined
def has_room(clauses: Clauses, length: int) -> bool:
    return bool(clauses.counters[STORED] + HEADER + length <= len(clauses.store))


@inlined
def add_clause(clauses: Clauses, literals: Array, glue: int, now: int) -> int:
    """Store two or more literals, watch the first two, and return the clause's place."""
    store, place = clauses.store, clauses.counters[STORED]
    store[place + LENGTH], store[place + LAST_USED] = len(literals), now
    store[place + GLUE] = min(glue, _MOST_GLUE)
    for offset in range(len(literals)):
        store[place + HEADER + offset] = literals[offset]
    clauses.counters[STORED] += HEADER + len(literals)
    clauses.counters[LEARNT] += glue > 0
    # From the store, since the copy may have overwritten its source.
    for side in range(2):
        _watch(clauses, store[place + HEADER + side], store[place + HEADER + 1 - side], place)
    return int(place)


@inlined
def visit_watches(clauses: Clauses, trail: Trail, view: int) -> bool:
    """Move the watches that this view's bound has falsified, or assert their last literals."""
    bound, store, watches, own = trail.bound, clauses.store, clauses.watches, clauses.lists[view]
    known, offset = bound[view], 0
    while offset < own[COUNT]:
        watch = watches[np.uint64(own[START] + offset)]
        offset += 1
        if watch[TRIGGER] > known or holds(bound, watch[BLOCKER]):
            continue
        place, falsified = watch[PLACE], negated(watch[TRIGGER])
        literals = store[place + HEADER : place + HEADER + store[np.uint64(place)]]
        other = literals[0] ^ literals[1] ^ falsified
        watch[BLOCKER] = other
        if holds(bound, other):
            continue
        literals[0], literals[1] = other, falsified
        spare = np.uint64(2)
        while spare < len(literals) and fails(bound, literals[spare]):
            spare += np.uint64(1)
        if spare == len(literals):
            if not assign(trail, other, CLAUSE, place, 0):
                return False
            continue
        literals[1], literals[spare] = literals[spare], falsified
        offset -= 1
        own[COUNT] -= 1
        last = watches[np.uint64(own[START] + own[COUNT])]
        for column in range(3):
            watch[column] = last[column]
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
        return assign(trail, literals[0] if length else FALSE, DECISION, 0, 0)
    if has_room(clauses, length):
        add_clause(clauses, literals[:length], glue, now)
    return True


@helper
def tidy_up(clauses: Clauses, trail: Trail, keep: int, recent: int) -> bool:
    """Keep the ``keep`` learnt clauses of least glue, and those used since ``recent``.

    Nothing may be decided. Returns False if some clause can no longer hold.
    """
    store, end = clauses.store, clauses.counters[STORED]
    _allot(clauses, keep, recent)
    for view in range(len(clauses.lists)):
        clauses.lists[view, COUNT] = clauses.lists[view, ROOM] = 0
    for counter in (STORED, WATCHES, LEARNT, DAMAGED):
        clauses.counters[counter] = 0
    place = 0
    while place < end:
        length, glue, used = store[place + LENGTH], store[place + GLUE], store[place + LAST_USED]
        literals = store[place + HEADER : place + HEADER + length]
        place += HEADER + length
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
    while place < clauses.counters[STORED]:
        census[store[place + GLUE]] += store[place + LAST_USED] < recent
        place += HEADER + store[place + LENGTH]
    for glue in range(1, len(census)):
        kept = min(keep, census[glue])
        census[glue] -= kept
        keep -= kept
