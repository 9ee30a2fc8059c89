"""No-wait job shops as the memetic algorithm breeds them."""

from collections import defaultdict
from itertools import combinations
from typing import TypeVar

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters, between, cooling, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.no_wait.annealing import (
    Chain,
    Job,
    NoWaitTuning,
    Status,
    anneal,
)
from chainsched.kernels.draws import random_state
from chainsched.kernels.records import record, table
from chainsched.problems.tasks.calendar import FOREVER, Span
from chainsched.problems.tasks.features import PLAIN, can_take, takes
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import Lag
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S")

# Rows of distances in a second, times the jobs in a row and a few more, roughly.
_SPEED, _ROW_OVERHEAD = 4e9, 20
# A move takes time in the cube of the jobs, and listing the gaps in the pairs on a machine.
_MOST_JOBS, _MOST_PAIRS = 200, 500_000


def suits(tasks: TaskModel) -> bool:
    """Whether it is a job shop with the makespan in which no job can wait."""
    if not (tasks.lags and can_take(search, tasks) and tasks.costs.makespan):
        return False
    if tasks.jobs > _MOST_JOBS or any(len(tasks.choices(op)) > 1 for op in tasks.free):
        return False
    loads = np.bincount([next(iter(tasks.choices(op))) for op in tasks.free])
    rigid = {Lag(op + 1, False, op, True, -tasks.wait[op]) for op in tasks.free if tasks.after[op]}
    return rigid == set(tasks.lags) and (loads**2).sum() // 2 <= _MOST_PAIRS


@takes(*PLAIN, "objective", "makespan", "no_wait", "max_wait", "wait", "release", "now")
def search(tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
    if not run.finished():
        evolve(NoWaitOperators(tasks, run, parameters))


def _gaps(tasks: TaskModel, machines: Array, offsets: Array) -> Array:
    """As in `Chain`. Jobs that share no machine have one endless gap."""
    on_machine: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for op, (machine, offset) in enumerate(zip(machines.tolist(), offsets.tolist(), strict=True)):
        on_machine[machine].append((tasks.job_of[op], offset, offset + tasks.shortest[op]))
    clashes: dict[tuple[int, int], list[Span]] = defaultdict(list)
    for stays in on_machine.values():
        for (other, begins, ends), (job, start, end) in combinations(stays, 2):
            if job != other and begins - end < ends - start:
                clashes[job, other].append((begins - end, ends - start))
    listed = {}
    for pair, spans in clashes.items():
        listed[pair], low = list[Span](), -FOREVER
        for since, until in [*sorted(spans), (FOREVER, FOREVER)]:
            if since >= low:
                listed[pair].append((low, since))
            low = max(low, until)
    gaps = np.empty(
        (tasks.jobs, tasks.jobs, max(map(len, listed.values()), default=1), 2), np.int64
    )
    gaps[:] = -FOREVER, FOREVER
    for (job, other), own in listed.items():
        gaps[job, other, : len(own)] = own
        gaps[other, job, : len(own)] = -gaps[job, other, len(own) - 1 :: -1, ::-1]
    return gaps


class NoWaitOperators(Operators[Array, S]):
    """A genome holds the jobs' starts."""

    def __init__(self, tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
        self._tasks, self._tuning, first = tasks, run.tuning(NoWaitTuning), tasks.job_first[:-1]
        self._machine = np.array([next(iter(tasks.choices(op))) for op in range(tasks.operations)])
        self._time = np.array(tasks.shortest)
        rest = self._time + tasks.tails
        self._length, self._offset = rest[first], rest[first][tasks.job_of] - rest
        self._release = np.maximum.reduceat(tasks.release - self._offset, first)
        self._gaps = _gaps(tasks, self._machine, self._offset)
        self._start = (
            tasks.to_timetable(start).start[first] if (start := run.best.solution) else None
        )
        useful = self._tuning.settling_work * tasks.jobs**3
        speed = _SPEED / (tasks.jobs + _ROW_OVERHEAD)
        super().__init__(run, plan_effort(run, parameters, speed, useful))

    def new_chain(self, starts: Array | None, rng: np.random.Generator) -> Chain:
        """With no starts, its first move inserts all jobs in a random order."""
        count, status = self._tasks.jobs, record(Status)
        status.current = status.best = FOREVER
        jobs, (current, trial, distances) = table(Job, count), np.zeros((3, count, count), np.int64)
        jobs[Job.release], jobs[Job.length] = self._release, self._length
        jobs[Job.is_out] = starts is None
        if starts is not None:
            gap = (self._gaps[..., 1] >= (starts[:, None] - starts)[..., None]).argmax(axis=2)
            current[:] = np.take_along_axis(self._gaps[..., 0], gap[..., None], 2)[..., 0].T
            np.fill_diagonal(current, 0)
        best, stack = np.zeros(count, np.int64), np.zeros(self._gaps[0].size, np.int64)
        matrices = self._gaps, current, trial, distances
        return Chain(
            status, jobs, *matrices, best, rng.permutation(count), stack, random_state(rng)
        )

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Array]:
        return self._annealed(self.new_chain(None if index else self._start, rng))

    def breed(self, first: Array, second: Array, rng: np.random.Generator) -> Individual[Array]:
        return self._annealed(self.new_chain(first, rng))

    def _annealed(self, chain: Chain) -> Individual[Array]:
        tuning, mean_time = self._tuning, float(self._time.mean())
        anneal(chain, tuning, 1, 0.0)
        for work, progress in cooling(self.run, self.effort):
            anneal(chain, tuning, work, mean_time * between(tuning.hot, tuning.cold, progress))
            self.report(self._best_of(chain))
        return self._best_of(chain)

    def _best_of(self, chain: Chain) -> Individual[Array]:
        return Individual(chain.best_starts.copy(), chain.status.best * self._tasks.costs.makespan)

    def distance(self, first: Array, second: Array) -> float:
        return float(np.abs(first - second).sum(dtype=float))

    def offer(self, individual: Individual[Array]) -> None:
        if individual.cost < self.run.best.objective:
            start = individual.genome[self._tasks.job_of] + self._offset
            timetable = Timetable(self._machine, start, start + self._time)
            self.run.offer(individual.cost, lambda: self._tasks.to_solution(timetable))
