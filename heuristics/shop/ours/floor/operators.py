"""Shop floor schedules as the memetic algorithm breeds them."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from chainsched.core.numbers import Array, tidy
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.floor.activity_list import ANY, ActivityList
from chainsched.heuristics.shop.ours.floor.annealer import Annealer
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.further import INFEASIBLE, TAKEN
from chainsched.heuristics.shop.ours.floor.initialising import FloorStartTuning, Initialiser
from chainsched.heuristics.shop.ours.floor.rough_cut import owners
from chainsched.heuristics.shop.ours.floor.rows import Activity
from chainsched.heuristics.shop.ours.floor.rule_search import (
    RuleSearch,
    RuleSearchTuning,
    pressed_rules,
)
from chainsched.heuristics.shop.ours.floor.rules import FIRST_SETTINGS
from chainsched.heuristics.shop.ours.floor.tuning import FloorAnnealingTuning
from chainsched.kernels.ahead import compiling_ahead
from chainsched.problems.tasks.dispatch import try_dispatch
from chainsched.problems.tasks.features import FLOOR, takes
from chainsched.problems.tasks.model import TaskModel

S = TypeVar("S")

# Up to this size, a schedule is at hand before any kernel is compiled. Beyond, it is no quicker.
_QUICK_IN_PYTHON, _QUICK_MODES = 3000, 20_000


class Genome(NamedTuple):
    order: Array
    choice: Array
    start: Array
    end: Array
    bridged: Array


@takes(*FLOOR, *TAKEN)
def search(tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
    modes = sum(len(tasks.modes[op]) for op in tasks.free) if tasks.has_modes else 0
    quick = len(tasks.free) <= _QUICK_IN_PYTHON and modes <= _QUICK_MODES
    if run.best.solution is None and quick and (first := try_dispatch(tasks)):
        run.offer(tasks.cost(first), lambda: tasks.to_solution(first))
    if tasks.free and not run.finished():
        evolve(FloorOperators(tasks, run, parameters))


class FloorOperators(Operators[Genome, S]):
    def __init__(self, tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
        self.tasks, self.decoder = tasks, FloorDecoder(tasks)
        annealer = self.annealer = Annealer(self.decoder, run.tuning(FloorAnnealingTuning))
        self.rules, self.regime, self.new_list = annealer.rules, annealer.regime, annealer.new_list
        super().__init__(run, plan_effort(run, parameters, annealer.speed, annealer.useful))
        products = len(np.unique(owners(tasks)[tasks.free]))
        enough = products >= run.tuning(FloorStartTuning).fewest_products
        self.planning = self.regime.crosses_jobs and enough
        with compiling_ahead(annealing := annealer.kernel_call(), run.budget.workers):
            self._begin()
            if not run.finished():
                annealing.compile()

    def _begin(self) -> None:
        """Try the classic rules, and see whether the run's start is better than all of them."""
        activities, start, given = self.new_list(), self.run.best.solution, self.run.best.objective
        self.settings, least, best_score = FIRST_SETTINGS[0], math.inf, math.inf
        tuning = self.run.tuning(RuleSearchTuning)
        self.rules = self.annealer.rules = pressed_rules(self.decoder, self.rules, self.run)
        for settings in FIRST_SETTINGS:
            if self.run.finished() and min(least, self.run.best.objective) < math.inf:
                break
            trial = RuleSearch(self.decoder, self.rules, activities, settings, tuning)
            if trial.score < best_score:
                self.settings, best_score = settings, trial.score
            if trial.cost < least:
                least = trial.cost
                self.offer(self.individual(activities, least))
        if least < INFEASIBLE:
            self.run.details["best_rule"] = tidy(least)
        self.start = self.tasks.to_timetable(start) if start and given < least else None

    def individual(self, activities: ActivityList, cost: float) -> Individual[Genome]:
        _, start, end, _ = self.decoder.timetable(activities)
        order = activities.order[np.argsort(start[activities.order], kind="stable")]
        choice, bridged = (
            activities.ops[column][:-1].copy() for column in (Activity.choice, Activity.bridged)
        )
        return Individual(Genome(order, choice, start, end, bridged), cost)

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Genome]:
        initialiser = Initialiser(self.annealer, self.run, self.effort, rng)
        if index == 0 and self.start is not None:
            self.decoder.follow(self.start, activities := self.new_list())
            if not (self.planning and (planned := initialiser.by_plan(activities))):
                return self._annealed(activities, self.regime.warm, rng)
        else:
            planned = initialiser.by_rule(self.settings, index > 1, self.planning)
        return self._annealed(planned, self.regime.hot, rng)

    def breed(self, first: Genome, second: Genome, rng: np.random.Generator) -> Individual[Genome]:
        activities = self.new_list()
        keys, choices = self._crossed(first, second, rng)
        self.decoder.arrange(first.order[np.argsort(keys[first.order], kind="stable")], activities)
        activities.ops[Activity.wanted][:-1] = choices
        activities.ops[Activity.bridged][:-1] = first.bridged & second.bridged
        return self._annealed(activities, self.regime.warm, rng)

    def _crossed(
        self, first: Genome, second: Genome, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Keys that order a child's operations, and their choices."""
        middles, other_middles = first.start + first.end, second.start + second.end
        agreed = np.where(first.choice == second.choice, first.choice, ANY)
        if self.regime.crosses_jobs:
            return np.where(
                rng.random(self.tasks.jobs)[self.decoder.job_of] < 0.5, middles, other_middles
            ), agreed
        if rng.random() < 0.5:
            return middles + rng.uniform(0.3, 0.7) * (other_middles - middles), agreed
        # One parent's beginning and the other's end keep how each has packed its machines.
        early = middles < np.quantile(middles, rng.uniform(0.2, 0.8))
        keys = np.where(early, middles - middles.max() - 1, other_middles - other_middles.min())
        return keys, np.where(early, first.choice, second.choice)

    def _annealed(
        self, activities: ActivityList, temperature: float, rng: np.random.Generator
    ) -> Individual[Genome]:
        return self.individual(
            activities, self.annealer.anneal(activities, temperature, self.run, self.effort, rng)
        )

    def distance(self, first: Genome, second: Genome) -> float:
        shifts = np.abs(first.start - second.start).sum(dtype=float) / self.rules.mean_time
        return float(shifts + 2 * np.count_nonzero(first.choice != second.choice))

    def offer(self, individual: Individual[Genome]) -> None:
        if individual.cost < INFEASIBLE:
            genome = individual.genome
            timetable = self.decoder.timetable_of(genome.choice, genome.start, genome.end)
            self.run.offer(individual.cost, lambda: self.tasks.to_solution(timetable))
