"""Runs the kernels on one flow shop."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.shop.ours.permutation import beam, insertion
from chainsched.heuristics.shop.ours.permutation.beam import Beam, Level
from chainsched.heuristics.shop.ours.permutation.insertion import Flow, Line
from chainsched.kernels.draws import random_state
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

_CELLS_A_SLICE = 5_000_000  # Of jobs × stages, weighed in one call of a kernel.
_MOST_BEAM_BYTES = 50 * 2**20


def is_flow_shop(shop: TaskModel) -> bool:
    """Whether all jobs pass the same machines in the same order, once each and with no choice."""
    route = [list(shop.choices(op)) for op in shop.operations_of(0)]
    machines = {machine for choices in route for machine in choices}
    if shop.open or not len(machines) == len(route) == sum(map(len, route)):
        return False
    cells = [shop.times[op].keys() for op in shop.operations_of(0)]
    return all(
        [shop.times[op].keys() for op in shop.operations_of(job)] == cells
        for job in range(shop.jobs)
    )


class JobOrders:
    """Safe to share between threads. ``turns`` are a run's slices."""

    def __init__(self, shop: TaskModel) -> None:
        self.shop = shop
        self.times = np.array(shop.shortest, np.int64).reshape(shop.jobs, -1)
        self._flow = Flow(self.times, np.array(shop.release[:: self.times.shape[1]], np.int64))
        self.insertions_per_second = 1e9 / (100 + 2.5 * self.times.size)

    def timetable(self, order: Array) -> Timetable:
        ends, ready = np.zeros_like(self.times), self._flow.release[order]
        for stage, times in enumerate(self.times[order].T):
            total = np.cumsum(times)
            ready = ends[order, stage] = total + np.maximum.accumulate(ready - total + times)
        first = (
            self.shop.machines_of[next(iter(cells))][0]
            for cells in self.shop.times[: ends.shape[1]]
        )
        return Timetable(
            np.tile(list(first), len(order)), (ends - self.times).ravel(), ends.ravel()
        )

    def rated(self, order: Array) -> Individual[Array]:
        return Individual(order.astype(np.uint32), self.timetable(order).makespan)

    def offer(self, individual: Individual[Array], run: Run[Any]) -> None:
        makespan = self.shop.costs.makespan * individual.cost
        run.offer(makespan, lambda: self.shop.to_solution(self.timetable(individual.genome)))

    def neh(
        self, turns: Iterable[object], rng: np.random.Generator | None = None
    ) -> Individual[Array]:
        """Nawaz, Enscore and Ham (1983). If the turns run out, the other jobs go last."""
        line = Line.of(self._flow, random_state(rng or np.random.default_rng(0)))
        jobs = np.argsort(-self.times.sum(axis=1), kind="stable").astype(np.uint32)
        done, step = 0, max(1, _CELLS_A_SLICE // self.times.size)
        for _ in turns:
            insertion.insert_all(self._flow, line, jobs[done : done + step], rng is not None)
            if (done := done + step) >= len(jobs):
                break
        return self.rated(np.append(line.order[:done], jobs[done:]))

    def iterated_greedy(
        self,
        start: Individual[Array],
        removed: int,
        temperature: float,
        rng: np.random.Generator,
        rounds: int = 1,
    ) -> Iterator[tuple[Individual[Array], int]]:
        """Without end: the best so far, and the insertions weighed, after every so many rounds."""
        line, orders = Line.of(self._flow, random_state(rng)), np.array([start.genome] * 4)
        line.counts.current = line.counts.best = int(start.cost)
        scaled, best = temperature * float(self.times.mean()) / 10, start
        while True:
            insertion.iterate(
                self._flow, line, orders, rounds, min(removed, len(self.times)), scaled
            )
            if line.counts.best < best.cost:
                best = Individual(orders[1].copy(), int(line.counts.best))
            yield best, int(line.counts.insertions)

    def beam_search(
        self, width: int, ceiling: float, idle_weight: float, turns: Iterator[object]
    ) -> Individual[Array] | None:
        """None if no order is found below ``ceiling``, or the turns run out."""
        jobs, stages = self.times.shape
        width = min(width, _MOST_BEAM_BYTES // (4 * jobs + 40 * stages))
        state = Beam.of(self.times, self._flow.release, width)
        level, below = (Level.of(width, jobs, stages) for _ in range(2))
        level.order[0], level.state[0, beam.LEFT] = np.arange(jobs), self.times.sum(axis=0)
        nodes, step = 1, max(1, _CELLS_A_SLICE // self.times.size)
        for _ in range(jobs):
            count = 0
            for first in range(0, nodes, step):
                if next(turns, turns) is turns:
                    return None
                count = beam.branch(
                    state,
                    level,
                    first,
                    min(nodes, first + step),
                    count,
                    float(ceiling),
                    idle_weight,
                )
            if not count:
                return None
            beam.descend(state, level, below, count)
            level, below, nodes = below, level, count
        spans = (
            level.state[:nodes, beam.BUSY + beam.FRONT] + level.state[:nodes, beam.BUSY + beam.BACK]
        )
        return self.rated(level.order[spans.max(axis=1).argmin()])
