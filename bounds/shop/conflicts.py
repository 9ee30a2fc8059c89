"""The prover's main loop: propagate, learn from a conflict or decide, and now and then restart."""

from enum import IntEnum
from typing import NamedTuple

from chainsched.bounds.learning.analysis import Analysis, analyse
from chainsched.bounds.learning.clauses import (
    Clauses,
    Header,
    add_clause,
    adopt,
    has_space,
    reduce_store,
    visit_watches,
)
from chainsched.bounds.learning.edges import Edges, follow_edges
from chainsched.bounds.learning.literals import ONE, view_of
from chainsched.bounds.learning.trail import Reason, Trail, assign, backtrack, decide, forget_root
from chainsched.bounds.shop.branching import Decisions, Frontier, choose
from chainsched.bounds.shop.disjunctive import Agenda, Machines, note_change, propagate_disjunctive
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel
from chainsched.kernels.records import Row, Whole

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


class Verdict(IntEnum):
    PAUSED = 0
    REFUTED = 1
    FEASIBLE = 2
    OUT_OF_MEMORY = 3


class Counters(Row):
    work: Whole
    conflicts: Whole
    restarts: Whole
    next_restart: Whole
    reductions: Whole
    sent: Whole
    """The length of the outbox that is in use."""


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
    counters: Counters
    bump: Array
    outbox: Array
    """Clauses for other threads, laid out as the store is."""


@kernel
def advance(rules: Rules, state: State, inbox: Array, until: int, guided_every: int) -> Verdict:
    """Adopt the clauses in ``inbox``, and go on until the work has reached ``until``.

    One restart in ``guided_every`` follows the best schedule, to find a better one. The others
    turn away from it, which refutes faster.
    """
    trail, clauses, counters = state.trail, state.clauses, state.counters
    if (len(inbox) or clauses.counters.damaged) and not _restart(state, inbox):
        return Verdict.OUT_OF_MEMORY if trail.counters.overflowed else Verdict.REFUTED
    while True:
        consistent = _propagate(rules, trail, clauses, state.agenda, counters)
        if consistent and trail.counters.depth == 0:
            forget_root(trail)
        if not consistent:
            consistent = not trail.counters.overflowed and _learn(state)
        elif counters.work >= until:
            return Verdict.PAUSED
        elif counters.conflicts >= counters.next_restart or _crowded(state):
            counters.restarts += 1
            run = _FIRST_RUN * _RUN_GROWTH**counters.restarts
            counters.next_restart = counters.conflicts + int(min(run, 1e9))
            consistent = _restart(state, inbox[:0])
        else:
            variable = choose(rules.decisions, state.frontier, trail, state.analysis.activity)
            if variable < 0:
                return Verdict.FEASIBLE
            counters.work += state.frontier.open_at[trail.counters.depth]
            chosen = state.frontier.guide[variable] == (counters.restarts % guided_every == 0)
            consistent = decide(trail, 2 * variable + (ONE if chosen else 1))
        if not consistent:
            return Verdict.OUT_OF_MEMORY if trail.counters.overflowed else Verdict.REFUTED


@helper
def _propagate(
    rules: Rules, trail: Trail, clauses: Clauses, agenda: Agenda, counters: Counters
) -> bool:
    """Edges and clauses are cheap, so they reach a fixpoint before each look at a machine."""
    edges, machines, _ = rules
    machine, count = 0, len(agenda.waiting)
    while True:
        while trail.counters.propagated < trail.counters.length:
            index = trail.counters.propagated
            trail.counters.propagated += 1
            view = view_of(trail.events[index].literal)
            if trail.latest[view] != index:
                continue
            counters.work += edges.first[view + 1] - edges.first[view] + clauses.lists[view].count
            if not follow_edges(edges, trail, view, trail.events[index].chain):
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
        counters.work += (machines.first[machine + 1] - machines.first[machine]) ** 2
        if not propagate_disjunctive(machines, agenda, trail, machine):
            return False


@inlined
def _learn(state: State) -> bool:
    """Backjump to where the learnt clause says something new. False if the trial is refuted."""
    trail, clauses, analysis, counters = state.trail, state.clauses, state.analysis, state.counters
    counters.conflicts += 1
    counters.work += _WORK_PER_CONFLICT
    length, glue, back = analyse(analysis, trail, clauses, counters.conflicts, state.bump[0])
    if length == 0:
        return False
    _age_activity(analysis.activity, state.bump)
    learnt = analysis.learnt[:length]
    if glue <= _SHARED_GLUE:
        _send(state.outbox, counters, learnt, glue)
    if not has_space(clauses, length):
        return _restart(state, learnt[:0])
    backtrack(trail, back)
    for machine in range(len(state.agenda.waiting)):
        state.agenda.waiting[machine] = False
    place = add_clause(clauses, learnt, glue, counters.conflicts) if length > 1 else 0
    return assign(trail, learnt[0], Reason.CLAUSE, place, 0)


@inlined
def _age_activity(activity: Array, bump: Array) -> None:
    bump[0] /= _DECAY
    if bump[0] > 1e50:
        bump[0] *= 1e-50
        for variable in range(len(activity)):
            activity[variable] *= 1e-50


@inlined
def _send(outbox: Array, counters: Counters, literals: Array, glue: int) -> None:
    place = counters.sent
    if place + Header.SIZE + len(literals) <= len(outbox):
        outbox[place + Header.LENGTH], outbox[place + Header.GLUE] = len(literals), glue
        for offset in range(len(literals)):
            outbox[place + Header.SIZE + offset] = literals[offset]
        counters.sent += Header.SIZE + len(literals)


@inlined
def _most_clauses(counters: Counters) -> int:
    return _FIRST_CLAUSES + _MORE_CLAUSES * counters.reductions


@inlined
def _crowded(state: State) -> bool:
    clauses = state.clauses
    full = clauses.counters.damaged or not has_space(clauses, len(state.analysis.learnt))
    return bool(full or clauses.counters.learnt > _most_clauses(state.counters))


@helper
def _restart(state: State, inbox: Array) -> bool:
    trail, clauses, counters = state.trail, state.clauses, state.counters
    backtrack(trail, 0)
    now = counters.conflicts
    if _crowded(state):
        # Where the store fills up first, the count that it holds is the limit.
        most = min(_most_clauses(counters), clauses.counters.learnt)
        counters.reductions += 1
        counters.work += clauses.counters.stored
        keep, recent = int(_BEST_SHARE * most), now - int(_RECENT_SHARE * most)
        if not reduce_store(clauses, trail, keep, recent):
            return False
    place = 0
    while place < len(inbox):
        end = place + Header.SIZE + inbox[place + Header.LENGTH]
        literals, glue = inbox[place + Header.SIZE : end], inbox[place + Header.GLUE]
        if not adopt(clauses, trail, literals, glue, now):
            return False
        place = end
    return True
