"""Turns a conflict into a clause, cut at the first unique implication point and then shortened."""

from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.clauses import HEADER, LAST_USED, Clauses
from chainsched.bounds.learning.literals import negated, view_of
from chainsched.bounds.learning.trail import (
    CLAUSE,
    DECISION,
    EDGE,
    FIRST,
    KIND,
    LEVEL,
    LITERAL,
    PAIR,
    SECOND,
    SIZE,
    Trail,
    cause_of,
)
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined

SEEN, NEEDED, VERDICT = range(3)
"""For each event: the conflict that last met it, the literal needed of it, and its fate."""
_IN_CLAUSE, _IMPLIED, _ESSENTIAL = range(3)

# Events looked at to drop one literal. More give shorter clauses, and fewer conflicts a second.
_MOST_VISITS = 200


class Analysis(NamedTuple):
    marks: Array
    antecedents: Array
    members: Array
    """The events whose literals make up the clause."""
    visited: Array
    strongest: Array
    """For each view, the conflict that last had it in its clause, and the event."""
    level_seen: Array
    learnt: Array
    activity: Array
    """For each variable, how much it took part in recent conflicts."""
    bumped: Array

    @staticmethod
    def of(views: int, events: int) -> "Analysis":
        def zeros(*shape: int) -> Array:
            return np.zeros(shape, np.int64)

        return Analysis(
            zeros(events, 3),
            zeros(max(events, views) + 1),
            zeros(events),
            zeros(_MOST_VISITS + 1),
            zeros(views, 2),
            zeros(views + 1),
            zeros(views),
            np.zeros(views // 2),
            zeros(views // 2),
        )


@inlined
def _explain(work: Analysis, trail: Trail, clauses: Clauses, index: int, needed: int) -> int:
    """List the weakest literals from which an event's reason gives ``needed``, and count them."""
    event, into = trail.events[np.uint64(index)], work.antecedents
    kind, first, second = event[KIND], event[FIRST], event[SECOND]
    if kind == EDGE or kind == PAIR:  # noqa: SIM109 (Numba)
        into[0], into[1] = first, needed - second if kind == EDGE else second
        return 2
    count = 0
    if kind == CLAUSE:
        for literal in clauses.store[first + HEADER : first + HEADER + clauses.store[first]]:
            if literal != event[LITERAL]:
                into[count] = negated(literal)
                count += 1
        return count
    for literal in trail.reasons[first:second]:
        into[count] = literal
        count += 1
    return count


@helper
def analyse(
    work: Analysis, trail: Trail, clauses: Clauses, now: int, bump: float
) -> tuple[int, int, int]:
    """Fill ``work.learnt``, its first literal the one to assert. The last event is the conflict.

    Returns its length (0 if no decision is to blame), its glue, and the level to go back to.
    """
    events, marks = trail.events, work.marks
    index = trail.counters[SIZE] - 1
    crossed = trail.bound[view_of(events[index, LITERAL]) ^ 1]
    count = _explain(work, trail, clauses, index, negated(crossed))
    work.antecedents[count] = crossed
    count += 1
    level = 0
    for literal in work.antecedents[:count]:
        cause = cause_of(trail, literal)
        if cause >= 0:
            level = max(level, events[cause, LEVEL])
    if level == 0:
        return 0, 0, 0

    pending, members = 0, 1
    while True:
        if events[index, KIND] == CLAUSE:
            clauses.store[events[index, FIRST] + LAST_USED] = now
        for literal in work.antecedents[:count]:
            cause = cause_of(trail, literal)
            if cause < 0:
                continue
            mark = marks[np.uint64(cause)]
            if mark[SEEN] == now:
                mark[NEEDED] = max(mark[NEEDED], literal)
                continue
            mark[SEEN], mark[NEEDED], mark[VERDICT] = now, literal, _IN_CLAUSE
            variable = view_of(literal) >> 1
            if work.bumped[variable] != now:
                work.bumped[variable] = now
                work.activity[variable] += bump
            if events[cause, LEVEL] == level:
                pending += 1
            else:
                work.members[members] = cause
                members += 1
        index -= 1
        while marks[index, SEEN] != now:
            index -= 1
        pending -= 1
        if pending == 0:
            work.members[0] = index
            return _write_clause(work, trail, _shorten(work, trail, clauses, members, now), now)
        count = _explain(work, trail, clauses, index, marks[index, NEEDED])


@inlined
def _shorten(work: Analysis, trail: Trail, clauses: Clauses, members: int, now: int) -> int:
    """Drop the literals that a stronger one of their view, or the earlier ones together, imply."""
    for index in work.members[:members]:
        strongest = work.strongest[view_of(work.marks[index, NEEDED])]
        strongest[1] = max(index, strongest[1]) if strongest[0] == now else index
        strongest[0] = work.level_seen[trail.events[index, LEVEL]] = now
    kept = 1
    for place in range(1, members):
        index = work.members[place]
        strongest = work.strongest[view_of(work.marks[index, NEEDED])]
        if strongest[1] == index and not _is_implied(work, trail, clauses, index, now):
            work.members[kept] = index
            kept += 1
    return kept


@inlined
def _is_implied(work: Analysis, trail: Trail, clauses: Clauses, member: int, now: int) -> bool:
    marks, visited = work.marks, work.visited
    if trail.events[member, KIND] == DECISION:
        return False
    visited[0] = member
    done, count = 0, 1
    while done < count:
        count = _visit_antecedents(work, trail, clauses, visited[done], count, now)
        done += 1
    if count > 0:
        return True
    for place in range(1, -count):
        marks[visited[place], SEEN] = 0
    if done > 1:
        marks[visited[done - 1], SEEN], marks[visited[done - 1], VERDICT] = now, _ESSENTIAL
    return False


@inlined
def _visit_antecedents(
    work: Analysis, trail: Trail, clauses: Clauses, index: int, count: int, now: int
) -> int:
    """Queue those not yet accounted for. Returns the new count, negated if one cannot be."""
    listed = _explain(work, trail, clauses, index, work.marks[index, NEEDED])
    for literal in work.antecedents[:listed]:
        cause = cause_of(trail, literal)
        if cause < 0 or _is_covered(work, literal, cause, index, now):
            continue
        mark, event = work.marks[np.uint64(cause)], trail.events[np.uint64(cause)]
        hopeless = event[KIND] == DECISION or work.level_seen[event[LEVEL]] != now
        if hopeless or mark[SEEN] == now or count > _MOST_VISITS:
            return -count
        mark[SEEN], mark[NEEDED], mark[VERDICT] = now, literal, _IMPLIED
        work.visited[count] = cause
        count += 1
    return count


@inlined
def _is_covered(work: Analysis, literal: int, cause: int, index: int, now: int) -> bool:
    """Only a member before ``index`` may stand in, so that no two literals drop each other."""
    mark, strongest = work.marks[np.uint64(cause)], work.strongest[view_of(literal)]
    if strongest[0] == now and strongest[1] < index and work.marks[strongest[1], NEEDED] >= literal:
        return True
    return bool(mark[SEEN] == now and mark[VERDICT] == _IMPLIED and mark[NEEDED] >= literal)


@inlined
def _write_clause(work: Analysis, trail: Trail, length: int, now: int) -> tuple[int, int, int]:
    """The literal of the highest earlier level goes second, where it will be watched."""
    learnt, glue, back = work.learnt, 0, 0
    for place in range(length):
        index = work.members[place]
        learnt[place], level = negated(work.marks[index, NEEDED]), trail.events[index, LEVEL]
        glue += work.level_seen[level] == now
        work.level_seen[level] = 0
        if place and level > back:
            learnt[1], learnt[place], back = learnt[place], learnt[1], level
    return length, glue, back
