"""The prover's search for a first schedule, which may end in a proof that there is none."""

from collections.abc import Iterator
from itertools import cycle
from typing import Generic, TypeVar

import numpy as np

from chainsched.bounds.shop.conflicts import ProverTuning, Verdict
from chainsched.bounds.shop.destructive import SLICE, submit_schedule
from chainsched.bounds.shop.encoding.members import Members
from chainsched.bounds.shop.encoding.model import Encoding
from chainsched.bounds.shop.prover import Prover
from chainsched.bounds.shop.subject import Subject
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.problems.tasks.horizon import latest_ends
from chainsched.problems.tasks.model import NO_SCHEDULE, TaskModel
from chainsched.problems.tasks.parts import Mode
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S")

# The slices in which the orders of a guide may be tried as they are.
_TRYING_SLICES = 4


class FirstSchedule(Generic[S]):
    """One thread's search. It takes turns at two guides, which know nothing of most rules.

    One puts the most urgent operation first. The other takes one job after another, which blocking
    and longest waits always allow. Threads of a higher ``rank`` turn away from them more often.
    """

    def __init__(self, subject: Subject[S], encoding: Encoding, run: Run[S], rank: int = 0) -> None:
        self._subject, self._run = subject, run
        self._prover = Prover(encoding.without_objective(), 1 + rank, run.tuning(ProverTuning))
        guides = _guides(encoding.members)
        self._verdicts = self._search(guides[::-1] if rank % 2 else guides, as_they_are=not rank)
        self.out_of_memory = False

    @property
    def work(self) -> int:
        return self._prover.work

    def step(self) -> None:
        if (verdict := next(self._verdicts)) == Verdict.REFUTED:
            self._run.declare_infeasible(NO_SCHEDULE)
        self.out_of_memory = verdict == Verdict.OUT_OF_MEMORY

    def _search(self, guides: list[Timetable], as_they_are: bool) -> Iterator[Verdict]:
        prover, encoding = self._prover, self._prover.encoding
        for guide in guides if as_they_are else ():
            prover.follow(guide)
            prover.aim(encoding.objective.any_cost, encoding.keeping(guide, []))
            for _ in range(_TRYING_SLICES):
                if (verdict := self._advance()) not in (Verdict.PAUSED, Verdict.FEASIBLE):
                    break
                yield verdict
        prover.aim(encoding.objective.any_cost, np.zeros(0, np.int64))
        for turn, guide in enumerate(cycle(guides)):
            prover.follow(guide)
            for _ in range(_TRYING_SLICES << turn // 2):
                yield self._advance()

    def _advance(self) -> Verdict:
        if (verdict := self._prover.advance(SLICE)) == Verdict.FEASIBLE:
            submit_schedule(self._prover, self._subject, self._run)
        return verdict


def _guides(members: Members) -> list[Timetable]:
    """Their starts give only an order. They are negative, so that no start is led to wait."""
    tasks, (machine, mode) = members.tasks, _thrifty_choices(members)
    latest = np.array(latest_ends(tasks, None)) - members.shortest
    for op, window in tasks.windows.items():
        latest[op] = min(latest[op], window.latest_start)
    of_job = np.minimum.reduceat(latest, tasks.job_first[:-1])[tasks.job_of]
    place = np.zeros(tasks.operations, np.int64)
    place[tasks.free] = np.arange(len(tasks.free))
    place[list(tasks.fixed_ops)] = [row.start for row in tasks.fixed_ops.values()]
    guides = []
    for urgency in (latest, of_job):
        urgency[list(tasks.fixed_ops)] = np.iinfo(np.int64).min
        start = np.lexsort((place, urgency)).argsort() - tasks.operations
        guides.append(Timetable(machine, start, start, mode))
    return guides


def _thrifty_choices(members: Members) -> tuple[Array, Array]:
    """Each operation's machine and mode: the least use of the budgets, then the least load."""
    tasks, load = members.tasks, np.zeros(len(members.machines))
    machine, mode = np.full(tasks.operations, -1), np.zeros(tasks.operations, np.int64)
    for op, own in enumerate(members.of):
        modes = tasks.modes[op]
        choices = [
            (_budget_share(tasks, modes[number]), load[place] + modes[number].time, place, number)
            for place, group in ((members.machine[m], members.group[m]) for m in own)
            for number in group
        ]
        if choices:
            _, loaded, machine[op], mode[op] = min(choices)
            load[machine[op]] = loaded
    return machine, mode


def _budget_share(tasks: TaskModel, mode: Mode) -> float:
    return sum(amount / max(1, tasks.budgets[budget]) for budget, amount in mode.uses.items())
