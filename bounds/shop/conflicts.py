"""The prover's main loop: propagate, learn from a conflict or decide, and now and then restart."""

from enum import IntEnum
from typing import Annotated, NamedTuple

from pydantic import Field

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
from chainsched.bounds.learning.literals import view_of
from chainsched.bounds.learning.timing import propagate_timing
from chainsched.bounds.learning.trail import Reason, Trail, assign, backtrack, decide, forget_root
from chainsched.bounds.shop.branching import Decisions, Frontier, choose, split
from chainsched.bounds.shop.disjunctive import Agenda, Machines, note_change, propagate_disjunctive
from chainsched.bounds.shop.floor_rules import Floor, run_propagator, take_next, wake
from chainsched.core.numbers import Array
from chainsched.core.tuning import Several, tunable
from chainsched.kernels.jit import helper, inlined, kernel
from chainsched.kernels.records import Row, Whole

WORK_PER_SECOND = 1.2e8
"""Work counts the rows looked at. This rough rate sizes slices and plans, never a deadline."""

_WORK_PER_CONFLICT = 1600


@tunable("prover")
class ProverTuning(NamedTuple):
    """The prover's clause learning."""

    decay: Annotated[float, Field(ge=0.1, le=1)] = 0.99
    """Slower forgetting of activity suits long proofs, and faster suits finding schedules."""
    first_run: Several = 100
    """Conflicts before the first restart. Early restarts put the learnt activity to use."""
    run_growth: Annotated[float, Field(ge=1.001, le=10)] = 1.05
    """Each run is longer by this factor, since late restarts waste work."""
    first_clauses: Several = 1500
    """The learnt clauses kept at first. More prune more, and slow every step."""
    more_clauses: Several = 100
    """How many more are kept after each reduction."""
    best_share: Annotated[float, Field(ge=0, le=0.5)] = 0.3
    """A reduction keeps this share of them for their low glue."""
    recent_share: Annotated[float, Field(ge=0, le=0.4)] = 0.2
    """It keeps about this share for their recent use."""
    shared_glue: Several = 6
    """Other threads get the clauses up to this glue. Weaker ones would only slow them."""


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
    tuning: ProverTuning


@kernel
def advance(
    rules: Rules, floor: Floor | None, state: State, inbox: Array, until: int, guided_every: int
) -> Verdict:
    """Adopt the clauses in ``inbox``, and go on until the work has reached ``until``.

    One restart in ``guided_every`` follows the best schedule, to find a better one. The others
    turn away from it, which refutes faster. Without ``floor``, Numba leaves out its propagators.
    """
    trail, clauses, counters = state.trail, state.clauses, state.counters
    if (len(inbox) or clauses.counters.damaged) and not _restart(state, inbox):
        return Verdict.OUT_OF_MEMORY if trail.counters.overflowed else Verdict.REFUTED
    while True:
        consistent = _propagate(rules, floor, trail, clauses, state.agenda, counters)
        if consistent and trail.counters.depth == 0:
            forget_root(trail)
        if not consistent:
            consistent = not trail.counters.overflowed and _learn(state)
            if floor is not None:
                while take_next(floor) >= 0:
                    pass
        elif counters.work >= until:
            return Verdict.PAUSED
        elif counters.conflicts >= counters.next_restart or _crowded(state):
            counters.restarts += 1
            run = state.tuning.first_run * state.tuning.run_growth**counters.restarts
            counters.next_restart = counters.conflicts + int(min(run, 1e9))
            consistent = _restart(state, inbox[:0])
        else:
            variable = choose(rules.decisions, state.frontier, trail, state.analysis.activity)
            if variable < 0:
                return Verdict.FEASIBLE
            counters.work += state.frontier.open_at[trail.counters.depth]
            guided, pivot = counters.restarts % guided_every == 0, state.analysis.pivot[variable]
            consistent = decide(trail, split(state.frontier, trail, variable, pivot, guided))
        if not consistent:
            return Verdict.OUT_OF_MEMORY if trail.counters.overflowed else Verdict.REFUTED


@helper
def _propagate(
    rules: Rules,
    floor: Floor | None,
    trail: Trail,
    clauses: Clauses,
    agenda: Agenda,
    counters: Counters,
) -> bool:
    """Edges and clauses are cheap, so they reach a fixpoint before each other propagator runs."""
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
            if floor is not None:
                wake(floor, view)
        if floor is not None:
            number = take_next(floor)
            if number >= 0:
                consistent, work = run_propagator(floor, number, trail)
                counters.work += work
                if not consistent:
                    return False
                continue
        for _ in range(count):
            machine = machine + 1 if machine + 1 < count else 0
            if agenda.waiting[machine]:
                break
        if not agenda.waiting[machine]:
            if floor is not None and len(floor.rules.timing.times):
                consistent, work = propagate_timing(floor.timing, trail)
                counters.work += work
                if not consistent:
                    return False
                if trail.counters.propagated < trail.counters.length:
                    continue
            return True
        agenda.waiting[machine] = False
        counters.work += (machines.first[machine + 1] - machines.first[machine]) ** 2
        if floor is None:
            consistent = propagate_disjunctive(machines, agenda, trail, machine, None)
        else:
            before = floor.rules.before[floor.rules.before_first[machine] :]
            consistent = propagate_disjunctive(machines, agenda, trail, machine, before)
        if not consistent:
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
    _age_activity(analysis.activity, state.bump, state.tuning.decay)
    learnt = analysis.learnt[:length]
    if glue <= state.tuning.shared_glue:
        _send(state.outbox, counters, learnt, glue)
    if not has_space(clauses, length):
        return _restart(state, learnt[:0])
    backtrack(trail, back)
    for machine in range(len(state.agenda.waiting)):
        state.agenda.waiting[machine] = False
    place = add_clause(clauses, learnt, glue, counters.conflicts) if length > 1 else 0
    return assign(trail, learnt[0], Reason.CLAUSE, place, 0)


@inlined
def _age_activity(activity: Array, bump: Array, decay: float) -> None:
    bump[0] /= decay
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
def _most_clauses(state: State) -> int:
    return state.tuning.first_clauses + state.tuning.more_clauses * state.counters.reductions


@inlined
def _crowded(state: State) -> bool:
    clauses = state.clauses
    full = clauses.counters.damaged or not has_space(clauses, len(state.analysis.learnt))
    return bool(full or clauses.counters.learnt > _most_clauses(state))


@helper
def _restart(state: State, inbox: Array) -> bool:
    trail, clauses, counters = state.trail, state.clauses, state.counters
    backtrack(trail, 0)
    now = counters.conflicts
    if _crowded(state):
        # Where the store fills up first, the count that it holds is the limit.
        most = min(_most_clauses(state), clauses.counters.learnt)
        counters.reductions += 1
        counters.work += clauses.counters.stored
        keep, recent = (
            int(state.tuning.best_share * most),
            now - int(state.tuning.recent_share * most),
        )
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
