"""Blocking job shops as the memetic algorithm breeds them."""

from typing import TypeVar

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters, between, cooling, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.blocking.annealing import Chain, Status, anneal
from chainsched.heuristics.shop.ours.blocking.graph import (
    LANES,
    LONGEST,
    NO_PATH,
    Event,
    Graph,
    Node,
    Sequences,
    State,
    Step,
    heads,
)
from chainsched.heuristics.shop.ours.blocking.insertion import Level, Place, Tree
from chainsched.heuristics.shop.ours.blocking.tuning import BlockingTuning
from chainsched.kernels.draws import random_state
from chainsched.kernels.records import Table, record, table
from chainsched.problems.tasks.features import PLAIN, can_take, takes
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S")

# Events traced in a second, roughly.
_SPEED = 4e7
# The distances in a window of so many events take 4 MB.
_WIDEST_WINDOW = 1000
# Each job of a first schedule traces all events, which beyond this takes more than a second or two.
_MOST_TRACED = 10**8


def suits(tasks: TaskModel) -> bool:
    """Whether it is a job shop with blocking and the makespan, in which no job comes back."""
    if not (tasks.blocking and can_take(search, tasks) and tasks.costs.makespan):
        return False
    if tasks.jobs * tasks.operations > _MOST_TRACED:
        return False
    choices = [tasks.choices(op) for op in range(tasks.operations)]
    if any(len(own) != 1 or 0 in own.values() for own in choices):
        return False
    visits = {(job, *own) for job, own in zip(tasks.job_of, choices, strict=True)}
    longest = max(tasks.release) + sum(tasks.shortest) + sum(tasks.wait)
    return len(visits) == tasks.operations and longest < LONGEST


@takes(*PLAIN, "objective", "makespan", "blocking", "wait", "release", "now")
def search(tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
    if not run.finished():
        evolve(BlockingOperators(tasks, run, parameters))


def _steps(tasks: TaskModel) -> Table[Step]:
    steps, ops = table(Step, tasks.operations + 1), np.arange(1, tasks.operations + 1)
    real, first = steps[1:], np.array(tasks.job_first)
    real[Step.job], real[Step.release], real[Step.time] = (
        tasks.job_of,
        tasks.release,
        tasks.shortest,
    )
    real[Step.machine] = [next(iter(tasks.choices(op))) for op in range(tasks.operations)]
    real[Step.span], real[Step.rest] = real[Step.time] + tasks.wait, real[Step.time] + tasks.tails
    real[Step.previous], real[Step.next] = ops - 1, ops + 1
    real[Step.previous][first[:-1]] = real[Step.next][first[1:] - 1] = 0
    blocks = np.isin(ops - 1, list(tasks.blocking))
    real[Step.frees], real[Step.frees_after] = ops + blocks, np.where(blocks, 0, real[Step.time])
    return steps


class BlockingOperators(Operators[Array, S]):
    """A genome holds the operations' starts."""

    def __init__(self, tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
        self._tasks, self._steps, self._tuning = tasks, _steps(tasks), run.tuning(BlockingTuning)
        self._machine, self._time = self._steps[Step.machine][1:], self._steps[Step.time][1:]
        self._start = tasks.to_timetable(start).start if (start := run.best.solution) else None
        self._job_first = np.array(tasks.job_first) + 1
        self._longest_job = int(np.diff(tasks.job_first).max())
        window = max(LANES, int(self._tuning.window * self._longest_job**2))
        self._window = min(window, _WIDEST_WINDOW, tasks.operations)
        useful = self._tuning.settling_work * tasks.jobs * tasks.operations
        super().__init__(run, plan_effort(run, parameters, _SPEED, useful))

    def _sequences(self, starts: Array, kept: Array) -> Sequences:
        """Of the jobs that are kept."""
        machines, ops = len(self._tasks.machines), np.flatnonzero(kept[self._steps[Step.job][1:]])
        ops = ops[np.lexsort((starts[ops], self._machine[ops]))]
        on, width = self._machine[ops], np.bincount(self._machine).max() + 2
        rows = np.zeros((machines, width), np.int64)
        rows[on, 1 + np.arange(len(ops)) - on.searchsorted(on)] = ops + 1
        return Sequences(rows, np.bincount(on, minlength=machines))

    def _graph(self, sequences: Sequences, window: int) -> Graph:
        nodes, events = table(Node, len(self._steps)), table(Event, len(self._steps))
        nodes[Node.state][0] = State.STARTED
        distances = np.full((window + 1, (window | (LANES - 1)) + 1), NO_PATH, np.int32)
        return Graph(self._steps, sequences, nodes, events, distances)

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Array]:
        if index == 0 and self._start is not None:
            return self._annealed(self._start, np.zeros(0, np.int64), self._tuning.warm, rng)
        releases = np.array(self._tasks.release)[self._tasks.job_first[:-1]]
        missing = np.lexsort((rng.random(self._tasks.jobs), -releases))
        return self._annealed(self._time, missing, self._tuning.hot, rng)

    def breed(self, first: Array, second: Array, rng: np.random.Generator) -> Individual[Array]:
        return self._annealed(first, np.zeros(0, np.int64), self._tuning.warm, rng)

    def new_chain(
        self, starts: Array, missing: Array, rng: np.random.Generator
    ) -> tuple[Graph, Tree, Chain]:
        """The missing jobs will be inserted first, from the last one back."""
        tasks, status = self._tasks, record(Status)
        status.window, status.missing = self._window, len(missing)
        status.current = status.best = LONGEST
        jobs, is_out = np.zeros((2, tasks.jobs), np.int64)
        jobs[: len(missing)], is_out[missing] = missing, 1
        trial, current, best = (self._sequences(starts, is_out == 0) for _ in range(3))
        places = table(Place, tasks.operations + self._longest_job)
        return (
            self._graph(trial, self._window),
            Tree(places, table(Level, self._longest_job + 1)),
            Chain(status, current, best, self._job_first, jobs, is_out, random_state(rng)),
        )

    def _annealed(
        self, starts: Array, missing: Array, temperature: float, rng: np.random.Generator
    ) -> Individual[Array]:
        graph, tree, chain = self.new_chain(starts, missing, rng)
        tasks, tuning, status, best = self._tasks, self._tuning, chain.status, chain.best
        for _ in self.run.slices():
            anneal(graph, tree, chain, tuning, self.effort.moves_per_slice, 0.0)
            if not status.missing:
                break
        if status.best == LONGEST:
            return Individual(starts, np.inf)
        self.report(self.individual(best))
        for work, progress in cooling(self.run, self.effort):
            heat = between(temperature, tuning.cold, progress) * float(self._time.mean())
            anneal(graph, tree, chain, tuning, work, heat)
            if status.best * tasks.costs.makespan < self.run.best.objective:
                self.report(self.individual(best))
        return self.individual(best)

    def individual(self, sequences: Sequences) -> Individual[Array]:
        starts = np.zeros(len(self._steps), np.int64)
        length = heads(self._graph(sequences, 0), starts)
        return Individual(starts[1:], length * self._tasks.costs.makespan)

    def distance(self, first: Array, second: Array) -> float:
        return float(np.abs(first - second).sum() / self._time.mean())

    def offer(self, individual: Individual[Array]) -> None:
        timetable = Timetable(self._machine, individual.genome, individual.genome + self._time)
        if individual.cost < np.inf:
            self.run.offer(individual.cost, lambda: self._tasks.to_solution(timetable))
