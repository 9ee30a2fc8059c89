"""One thread's attempt to refute a trial value of the objective, by lazy clause generation."""

import functools

import numpy as np

from chainsched.bounds.learning.analysis import Analysis
from chainsched.bounds.learning.clauses import Clauses, given_clauses
from chainsched.bounds.learning.edges import Edges
from chainsched.bounds.learning.literals import VIEW_BITS
from chainsched.bounds.learning.sums import Term
from chainsched.bounds.learning.trail import Trail
from chainsched.bounds.shop import conflicts
from chainsched.bounds.shop.branching import Frontier
from chainsched.bounds.shop.conflicts import ProverTuning, Verdict
from chainsched.bounds.shop.disjunctive import Agenda
from chainsched.bounds.shop.encoding.members import Cell
from chainsched.bounds.shop.encoding.model import Encoding
from chainsched.bounds.shop.floor_rules import Floor
from chainsched.core.numbers import Array
from chainsched.kernels.ahead import Call
from chainsched.kernels.records import record
from chainsched.problems.shop import Shop
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.timetable import Timetable

# Memory is fixed by these: about 25 MB for events, and up to 64 MB for clauses and their watches.
_LEAST_EVENTS, _EVENTS_PER_VIEW = 2**17, 2
_CLAUSE_CAPACITY = 2**21
_OUTBOX = 2**14


class Prover:
    """What it learns holds for every lower trial too, so it is kept as the trial falls."""

    def __init__(self, encoding: Encoding, guided_every: int, tuning: ProverTuning) -> None:
        self.encoding, self.guided_every = encoding, guided_every
        self.trial, self.inbox, self._rules = -1, list[Array](), encoding.rules
        self._floor = None if encoding.floor_rules is None else Floor.of(encoding.floor_rules)
        views = encoding.views
        events = max(_LEAST_EVENTS, _EVENTS_PER_VIEW * views)
        self._state = conflicts.State(
            Trail.of(views, events),
            Clauses.of(views, len(encoding.clauses) + _CLAUSE_CAPACITY),
            Analysis.of(views, events),
            Agenda.of(encoding.rules.machines),
            Frontier.of(encoding.rules.decisions, encoding.tasks.operations, views // 2),
            record(conflicts.Counters),
            np.ones(1),
            np.zeros(_OUTBOX, np.int64),
            tuning,
        )

    @property
    def work(self) -> int:
        return int(self._state.counters.work)

    @property
    def conflicts(self) -> int:
        return int(self._state.counters.conflicts)

    def aim(self, trial: int, kept: Array | None = None, edges: Edges | None = None) -> None:
        """Turn to another trial, or to the part of one in which the ``kept`` literals hold.

        A part may have more ``edges``. For a part or a higher trial, all but the activities must be
        forgotten.
        """
        state, encoding = self._state, self.encoding
        if trial > self.trial or kept is not None:
            self._rules = encoding.rules._replace(edges=edges or encoding.rules.edges)
            state.trail.reset(encoding.widest_bounds)
            state.clauses.reset(encoding.clauses)
            state.counters.restarts = state.counters.next_restart = state.counters.reductions = 0
            state.agenda.waiting[:] = True
            if self._floor is not None:
                self._floor.wake_all()
            self.trial, self.inbox = -1, [] if kept is None else [given_clauses(kept[:, None])]
        if trial != self.trial:
            self.inbox.append(given_clauses(encoding.objective.windows(trial)[:, None]))
        self.trial = trial

    def follow(self, best: Timetable) -> None:
        self._state.frontier.guide[:] = self.encoding.values_in(best)

    def advance(self, work: float) -> Verdict:
        """Go on for about so much work."""
        inbox, self.inbox = np.concatenate([np.zeros(0, np.int64), *self.inbox]), []
        self._state.counters.sent = 0
        until = self.work + int(work)
        rules = self._rules
        return conflicts.advance(rules, self._floor, self._state, inbox, until, self.guided_every)

    def learnt(self) -> Array:
        """The best clauses of the last `advance`."""
        return self._state.outbox[: self._state.counters.sent].copy()

    def schedule(self) -> Timetable:
        """After the verdict `FEASIBLE`."""
        values = self._state.trail.bound >> VIEW_BITS
        if self._floor is not None and self.encoding.timed_by_flow:
            values[self._floor.rules.timing.times[Term.operand]] = self._floor.timing.best_times()
        return self.encoding.members.timetable_at(values)


@functools.cache
def kernel_call(with_floor_rules: bool) -> Call:
    """The types are the same for every shop, so a tiny one shows them."""
    objective = {"flow_time" if with_floor_rules else "makespan": 1}
    tasks = IndexedFloor(Shop.from_matrices([[1, 2], [2, 1]], objective=objective))
    prover = Prover(Encoding(tasks, [Cell([0]), Cell([1])], tasks.scale.step), 1, ProverTuning())
    rules, inbox = prover.encoding.rules, np.zeros(0, np.int64)
    return Call.like(conflicts.advance, rules, prover._floor, prover._state, inbox, 0, 0)
