"""The search for any mix of rules. A child is the better parent, annealed again."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from chainsched.core.budget import Budget
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters, between, cooling, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.reinsertion.inserter import (
    SPEED,
    Inserter,
    Wish,
    is_feasible,
    rank,
    timetable_of,
)
from chainsched.heuristics.shop.ours.reinsertion.job_orders import JobOrders
from chainsched.heuristics.shop.ours.reinsertion.problem_data import Layout
from chainsched.heuristics.shop.ours.reinsertion.rows import Node
from chainsched.heuristics.shop.ours.reinsertion.tuning import ReinsertionTuning
from chainsched.problems.tasks.features import FLOOR, RULES, takes
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S")

# A schedule that breaks a rule ranks behind all others, and one that lacks a job behind those.
_BROKEN, _INCOMPLETE = 1e100, 1e200
_POPULATION_BYTES = 10**8
# Their look-ahead, and whether jobs with a deadline come first.
_FURTHER_ORDERS = ((4.0, True), (1.0, True), (16.0, True), (2.0, False))
_BUILDING_SHARE, _BOOKINGS = 0.4, 8


class Genome(NamedTuple):
    data: Array
    rank: tuple[int, float, float]


@takes(*FLOOR, *RULES)
def search(tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
    if not run.finished():
        evolve(ReinsertionOperators(tasks, run, parameters))


def wishes_of(tasks: TaskModel, timetable: Timetable) -> dict[int, Wish]:
    modes, start, machine = tasks.modes_in(timetable), timetable.start, timetable.machine
    return {
        op: Wish(int(start[op]), int(machine[op]), tasks.modes[op].index(modes[op]))
        for op in tasks.free
    }


class ReinsertionOperators(Operators[Genome, S]):
    def __init__(self, tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
        self._tasks, self._layout, self._tuning = (
            tasks,
            Layout(tasks),
            run.tuning(ReinsertionTuning),
        )
        self._orders, start = JobOrders(self._layout), run.best.solution
        self._start = wishes_of(tasks, tasks.to_timetable(start)) if start else None
        self._useful = self._tuning.settling_work * max(1, len(tasks.free)) ** 2
        effort = plan_effort(run, parameters, SPEED, self._useful)
        fitting = max(2, _POPULATION_BYTES // self._layout.empty.nbytes)
        super().__init__(run, effort._replace(population=min(effort.population, fitting)))

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Genome]:
        inserter = Inserter(self._layout, self.run, rng)
        if index < 2 and self._start is not None:
            inserter.follow(self._start, self._orders.safest(), holds=False)
        if index or not is_feasible(inserter.best.standing):
            self._construct(inserter, index, rng)
        return self._annealed(inserter, self._tuning.hot, rng)

    def _construct(self, inserter: Inserter, index: int, rng: np.random.Generator) -> None:
        """By due date, which shows how full the shop is, and then by urgency."""
        orders, blur, clock = self._orders, rng if index > 1 else None, self.run.budget.part()
        urgent, others = orders.batches(orders.by_due_date(), True, blur)
        booked = self._book(inserter, urgent, clock)
        inserter.build(others, onto=booked)
        self.report(self._individual(inserter))
        for look_ahead, deadlines_first in _FURTHER_ORDERS if orders.has_urgency else ():
            if self.run.finished() or clock.progress() > _BUILDING_SHARE:
                break
            inserter.weigh_load()
            starts = orders.by_urgency(inserter.completions(), look_ahead * rng.uniform(0.7, 1.4))
            if deadlines_first:
                inserter.build(orders.batches(starts, True, blur)[1], onto=booked)
            else:
                inserter.build(*orders.batches(starts, False, blur))
            self.report(self._individual(inserter))

    def _book(self, inserter: Inserter, urgent: Array, clock: Budget) -> Array:
        """A schedule of only the jobs with limits. One that breaks them comes first next time."""
        trials = []
        for _ in range(_BOOKINGS):
            inserter.build(urgent)
            trials.append((rank(inserter.current.standing), inserter.current.data.copy()))
            troubled = np.intersect1d(inserter.troubled_jobs(), urgent)
            if not len(troubled) or self.run.finished() or clock.progress() > _BUILDING_SHARE:
                break
            urgent = self._orders.promoted(urgent, troubled)
        return min(trials, key=lambda trial: trial[0])[1]

    def breed(self, first: Genome, second: Genome, rng: np.random.Generator) -> Individual[Genome]:
        inserter = Inserter(self._layout, self.run, rng)
        inserter.build(onto=min(first, second, key=lambda genome: genome.rank).data)
        return self._annealed(inserter, self._tuning.warm, rng)

    def _annealed(
        self, inserter: Inserter, temperature: float, rng: np.random.Generator
    ) -> Individual[Genome]:
        """Anneal the inserter's best schedule."""
        tuning, best = self._tuning, inserter.best
        if best.standing.absent <= self._tasks.jobs and inserter.build(onto=best.data):
            affordable = min(self.effort.moves, self.run.budget.remaining * SPEED)
            damping = min(1.0, (affordable + 1) / self._useful) ** tuning.damping_power
            temperature *= math.exp(rng.uniform(-tuning.spread, tuning.spread))
            steering = rng.uniform(0.5, 1.5)
            inserter.weigh_load()
            for work, progress in cooling(self.run, self.effort) if self._tasks.free else ():
                inserter.anneal(
                    work,
                    damping * between(temperature, tuning.cold, progress),
                    steering * (1 - progress**4),
                )
                if is_feasible(best.standing) and best.standing.cost < self.run.best.objective:
                    self.report(self._individual(inserter))
        return self._individual(inserter)

    def _individual(self, inserter: Inserter) -> Individual[Genome]:
        absent, violation, cost = ranked = rank(inserter.best.standing)
        cost = _INCOMPLETE * absent or _BROKEN * violation or cost
        return Individual(Genome(inserter.best.data.copy(), ranked), float(cost))

    def distance(self, first: Genome, second: Genome) -> float:
        one, other = (self._layout.schedule(g.data).nodes[Node.start] for g in (first, second))
        return float(np.abs(one - other).sum(dtype=float) / self._layout.problem.facts.mean_time)

    def offer(self, individual: Individual[Genome]) -> None:
        if not any(individual.genome.rank[:2]):
            timetable = timetable_of(self._layout, individual.genome.data)
            self.run.offer(individual.cost, lambda: self._tasks.to_solution(timetable))
