"""The prover's main loop: propagate, learn from a conflict or decide, and now and then restart."""

from typing import NamedTuple

from chainsched.bounds.learning.analysis import Analysis, analyse
from chainsched.bounds.learning.clauses import (
    COUNT,
    DAMAGED,
    GLUE,
    HEADER,
    LEARNT,
    LENGTH,
    STORED,
    Clauses,
    add_clause,
    adopt,
    has_room,
    tidy_up,
    visit_watches,
)
from chainsched.bounds.learning.edges import Edges, follow_edges
from chainsched.bounds.learning.literals import ONE, view_of
from chainsched.bounds.learning.trail import (
    CHAIN,
    CLAUSE,
    DEPTH,
    LITERAL,
    OVERFLOWED,
    PROPAGATED,
    SIZE,
    Trail,
    assign,
    backtrack,
    decide,
    forget_root,
)
from chainsched.bounds.shop.branching import Decisions, Frontier, choose
from chainsched.bounds.shop.disjunctive import Agenda, Machines, note_change, propagate_disjunctive
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel

PAUSED, REFUTED, FOUND, OUT_OF_ROOM = range(4)

WORK, CONFLICTS, RESTARTS, NEXT_RESTART, TIDY_UPS, SENT = range(6)

WORK_PER_SECOND = 1.2e8
"""Work counts the rows looked at. This rough rate sizes slices and plans, never a deadline."""

_WORK_PER_CONFLICT = 1600
# Slower forgetting of activity suits long proofs, and faster suits finding schedules.
_DECAY = 0.99
# Conflicts between restarts. Early ones put the learnt activity to use; later ones waste work.
_FIRST_RUN, _RUN_GROWTH = 100, 1.05
# Learnt clauses kept. More prune more, and slow every step.
_FIRST_CLAUSES, _MORE_CLAUSES = 1500, 100
_BEST_SHARE, _RECENT_SHARE = 0.3, 0.2
# Other threads get the clauses up to this glue. Weaker ones would only slow them.
_SHARED_GLUE = 6


class Rules(NamedTuple):
    edges: Edges
    machines: Machines
    decisions: Decisions


class State(NamedTuple):
    trail: Trail
    clauses: Clauses
    analysis: Analysis
    agenda: Agenda
    frontier: Frontier
    counters: Array
    bump: Array
    outbox: Array
    """Clauses for other threads, laid out as the store is."""


@kernel
def advance(rules: Rules, state: State, inbox: Array, until: int, guided_every: int) -> int:
    """Adopt the clauses in ``inbox``, and go on until the work has reached ``until``.

    One restart in ``guided_every`` follows the best schedule, to find a better one. The others
    turn away from it, which refutes faster.
    """
    trail, clauses, counters = state.trail, state.clauses, state.counters
    if (len(inbox) or clauses.counters[DAMAGED]) and not _restart(state, inbox):
        return OUT_OF_ROOM if trail.counters[OVERFLOWED] else REFUTED
    while True:
        consistent = _propagate(rules, trail, clauses, state.agenda, counters)
        if consistent and trail.counters[DEPTH] == 0:
            forget_root(trail)
        if not consistent:
            consistent = not trail.counters[OVERFLOWED] and _learn(state)
        elif counters[WORK] >= until:
            return PAUSED
        elif counters[CONFLICTS] >= counters[NEXT_RESTART] or _crowded(state):
            counters[RESTARTS] += 1
            run = _FIRST_RUN * _RUN_GROWTH ** counters[RESTARTS]
            counters[NEXT_RESTART] = counters[CONFLICTS] + int(min(run, 1e9))
            consistent = _restart(state, inbox[:0])
        else:
            variable = choose(rules.decisions, state.frontier, trail, state.analysis.activity)
            if variable < 0:
                return FOUND
            counters[WORK] += state.frontier.open_at[trail.counters[DEPTH]]
            chosen = state.frontier.guide[variable] == (counters[RESTARTS] % guided_every == 0)
            consistent = decide(trail, 2 * variable + (ONE if chosen else 1))
        if not consistent:
            return OUT_OF_ROOM if trail.counters[OVERFLOWED] else REFUTED


@helper
def _propagate(
    rules: Rules, trail: Trail, clauses: Clauses, agenda: Agenda, counters: Array
) -> bool:
    """Edges and clauses are cheap, so they come to rest before each look at a machine."""
    edges, machines, _ = rules
    machine, count = 0, len(agenda.waiting)
    while True:
        while trail.counters[PROPAGATED] < trail.counters[SIZE]:
            index = trail.counters[PROPAGATED]
            trail.counters[PROPAGATED] += 1
            view = view_of(trail.events[index, LITERAL])
            if trail.latest[view] != index:
                continue
            counters[WORK] += edges.first[view + 1] - edges.first[view] + clauses.lists[view, COUNT]
            if not follow_edges(edges, trail, view, trail.events[index, CHAIN]):
                return False
            if not visit_watches(clauses, trail, view):
                return False
            note_change(machines, agenda, trail.bound, view >> 1)
        for _ in range(count):
            machine = machine + 1 if machine + 1 < count else 0
            if agenda.waiting[machine]:
                break
        if not agenda.waiting[machine]:
            return True
        agenda.waiting[machine] = False
        counters[WORK] += (machines.first[machine + 1] - machines.first[machine]) ** 2
        if not propagate_disjunctive(machines, agenda, trail, machine):
            return False


@inlined
def _learn(state: State) -> bool:
    """Go back to where the learnt clause says something new. False if the trial is refuted."""
    trail, clauses, analysis, counters = state.trail, state.clauses, state.analysis, state.counters
    counters[CONFLICTS] += 1
    counters[WORK] += _WORK_PER_CONFLICT
    length, glue, back = analyse(analysis, trail, clauses, counters[CONFLICTS], state.bump[0])
    if length == 0:
        return False
    _age_activity(analysis.activity, state.bump)
    learnt = analysis.learnt[:length]
    if glue <= _SHARED_GLUE:
        _send(state.outbox, counters, learnt, glue)
    if not has_room(clauses, length):
        return _restart(state, learnt[:0])
    backtrack(trail, back)
    for machine in range(len(state.agenda.waiting)):
        state.agenda.waiting[machine] = False
    place = add_clause(clauses, learnt, glue, counters[CONFLICTS]) if length > 1 else 0
    return assign(trail, learnt[0], CLAUSE, place, 0)


@inlined
def _age_activity(activity: Array, bump: Array) -> None:
    bump[0] /= _DECAY
    if bump[0] > 1e50:
        bump[0] *= 1e-50
        for variable in range(len(activity)):
            activity[variable] *= 1e-50


@inlined
def _send(outbox: Array, counters: Array, literals: Array, glue: int) -> None:
    place = counters[SENT]
    if place + HEADER + len(literals) <= len(outbox):
        outbox[place + LENGTH], outbox[place + GLUE] = len(literals), glue
        for offset in range(len(literals)):
            outbox[place + HEADER + offset] = literals[offset]
        counters[SENT] += HEADER + len(literals)


@inlined
def _most_clauses(counters: Array) -> int:
    return int(_FIRST_CLAUSES + _MORE_CLAUSES * counters[TIDY_UPS])


@inlined
def _crowded(state: State) -> bool:
    clauses = state.clauses
    full = clauses.counters[DAMAGED] or not has_room(clauses, len(state.analysis.learnt))
    return bool(full or clauses.counters[LEARNT] > _most_clauses(state.counters))


@helper
def _restart(state: State, inbox: Array) -> bool:
    trail, clauses, counters = state.trail, state.clauses, state.counters
    backtrack(trail, 0)
    now = counters[CONFLICTS]
    if _crowded(state):
        # Where the store fills up first, the count that it holds is the limit.
        most = min(_most_clauses(counters), clauses.counters[LEARNT])
        counters[TIDY_UPS] += 1
        counters[WORK] += clauses.counters[STORED]
        if not tidy_up(clauses, trail, int(_BEST_SHARE * most), now - int(_RECENT_SHARE * most)):
            return False
    place = 0
    while place < len(inbox):
        end = place + HEADER + inbox[place + LENGTH]
        if not adopt(clauses, trail, inbox[place + HEADER : end], inbox[place + GLUE], now):
            return False
        place = end
    return True
