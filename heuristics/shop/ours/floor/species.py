"""Shop floor schedules as the memetic algorithm breeds them."""

import math
from itertools import islice
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from chainsched.core.numbers import Array, tidy
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters, between, cooling, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Species, evolve
from chainsched.heuristics.shop.ours.floor.annealing import Best, Spell, anneal
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.editing import make_edit
from chainsched.heuristics.shop.ours.floor.habits import make_guide, make_habits, regime_for
from chainsched.heuristics.shop.ours.floor.rules import FIRST_SETTINGS, Rules
from chainsched.heuristics.shop.ours.floor.tape import ANY, Tape
from chainsched.heuristics.shop.ours.floor.tuning import RuleSearch
from chainsched.kernels.draws import random_state
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.dispatch import dispatch
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import Timetable

S = TypeVar("S")

# Operations timed in a second, roughly, without and with calendars, crews or pins.
_SIMPLE_SPEED, _FULL_SPEED = 5e7, 2.5e7
# What a trial of a rule costs, in operations timed: for each operation, and in Python.
_RULE_WORK, _RULE_OVERHEAD = 10, 10_000
# With little time for its size, a shop gains more from a better rule than from annealing.
_MOST_FOR_RULES, _LEAST_FOR_RULES = 0.9, 0.1
# Up to this size, a schedule is at hand before any kernel is compiled. Beyond, it is no quicker.
_QUICK_IN_PYTHON = 3000
# A short annealing cannot repair what a hot one breaks. A higher power cools it more.
_CALMING = 0.75
# No one heat or guide suits every shop, so each child draws its own. Wider suits more, less often.
_HEAT_SPREAD, _MOST_GUIDANCE = 0.6, 1.3


class Genome(NamedTuple):
    order: Array
    choice: Array
    start: Array
    end: Array


class Form(Protocol[S]):
    """How the run keeps its solutions."""

    def to_solution(self, timetable: Timetable) -> S: ...
    def to_timetable(self, solution: S) -> Timetable: ...


def search(floor: IndexedFloor, run: Run[ShopSolution], parameters: SearchParameters) -> None:
    search_in_form(floor, floor, run, parameters)


def search_in_form(
    floor: IndexedFloor, form: Form[S], run: Run[S], parameters: SearchParameters
) -> None:
    if run.best.solution is None and len(floor.free) <= _QUICK_IN_PYTHON:
        first = dispatch(floor)
        run.offer(floor.cost(first), lambda: form.to_solution(first))
    if floor.free and not run.finished():
        evolve(FloorSpecies(floor, form, run, parameters))


class FloorSpecies(Species[Genome, S]):
    def __init__(
        self, floor: IndexedFloor, form: Form[S], run: Run[S], parameters: SearchParameters
    ) -> None:
        self.form = form
        self.floor, self.decoder, self.rules = floor, FloorDecoder(floor), Rules(floor)
        self.plant, self.extras = self.decoder.plant, self.decoder.extras
        self.guide = make_guide(floor, self.rules.mean_time)
        self.habits = make_habits(floor, self.plant, self.rules.mean_time)
        self.regime = regime_for(floor)
        speed = _FULL_SPEED if self.extras else _SIMPLE_SPEED
        useful = self.regime.work * len(floor.free) ** 2
        super().__init__(run, plan_effort(run, parameters, speed, useful))
        self.work = min(self.effort.moves, run.budget.remaining * speed)
        self.ease = min(1.0, (self.work + 1) / useful)
        """The share of the annealing that it needs which a founder can have."""
        self._begin()

    def _begin(self) -> None:
        """Try the classic rules, and see whether the run's start is better than all of them."""
        tape, start, given = self.new_tape(), self.run.best.solution, self.run.best.objective
        self.settings, least = FIRST_SETTINGS[0], math.inf
        for settings in FIRST_SETTINGS:
            if self.run.finished() and self.run.best.objective < math.inf:
                break
            if (cost := RuleSearch(self.decoder, self.rules, tape, settings).cost) < least:
                self.settings, least = settings, cost
                self.offer(self.individual(tape, cost))
                self.run.details["best_rule"] = tidy(cost)
        self.start = self.form.to_timetable(start) if start and given < least else None

    def new_tape(self) -> Tape:
        return self.decoder.new_tape(self.guide)

    def individual(self, tape: Tape, cost: float) -> Individual[Genome]:
        _, start, end = self.decoder.timetable(tape)
        order = tape.order[np.argsort(start[tape.order], kind="stable")]
        return Individual(Genome(order, tape.ops["choice"][:-1].copy(), start, end), cost)

    def found(self, index: int, rng: np.random.Generator) -> Individual[Genome]:
        tape = self.new_tape()
        if index == 0 and self.start is not None:
            self.decoder.follow(self.start, tape)
            return self._annealed(tape, self.regime.warm, rng)
        rules = RuleSearch(self.decoder, self.rules, tape, self.settings)
        if index > 1:
            rules.scatter(rng)
        share = between(_MOST_FOR_RULES, _LEAST_FOR_RULES, self.ease)
        trials = int(share * self.work / (_RULE_WORK * len(tape.order) + _RULE_OVERHEAD))
        clock = self.run.budget.part(share)
        for _ in islice(self.run.slices(), trials):
            if rules.try_change(rng) and rules.cost < self.run.best.objective:
                self.report(self.individual(tape, rules.cost))
            if rules.stuck or not clock.remaining:
                break
        rules.load_best()
        return self._annealed(tape, self.regime.hot, rng)

    def breed(self, first: Genome, second: Genome, rng: np.random.Generator) -> Individual[Genome]:
        tape = self.new_tape()
        keys, choices = self._crossed(first, second, rng)
        self.decoder.arrange(first.order[np.argsort(keys[first.order], kind="stable")], tape)
        tape.ops["wanted"][:-1] = choices
        return self._annealed(tape, self.regime.warm, rng)

    def _crossed(
        self, first: Genome, second: Genome, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Keys that order a child's operations, and their choices."""
        own, other = first.start + first.end, second.start + second.end
        agreed = np.where(first.choice == second.choice, first.choice, ANY)
        if self.regime.crosses_jobs:
            return np.where(
                rng.random(self.floor.jobs)[self.decoder.job_of] < 0.5, own, other
            ), agreed
        if rng.random() < 0.5:
            return own + rng.uniform(0.3, 0.7) * (other - own), agreed
        # One parent's beginning and the other's end keep how each has packed its machines.
        early = own < np.quantile(own, rng.uniform(0.2, 0.8))
        keys = np.where(early, own - own.max() - 1, other - other.min())
        return keys, np.where(early, first.choice, second.choice)

    def _annealed(self, tape: Tape, heat: float, rng: np.random.Generator) -> Individual[Genome]:
        heat *= math.exp(rng.uniform(-_HEAT_SPREAD, _HEAT_SPREAD))
        guide = self.guide._replace(work=self.guide.work * rng.uniform(0, _MOST_GUIDANCE))
        tape = tape._replace(guide=guide)
        plant, edit, state = self.plant, make_edit(self.plant), random_state(rng)
        best = Best(
            np.array([self.decoder.load(tape)]), tape.order.copy(), tape.ops["choice"].copy()
        )
        calm = self.ease**_CALMING
        for work, progress in cooling(self.run, self.effort, steps=1):
            ends = (progress, min(1.0, progress + work / self.effort.moves))
            spell = Spell(work, *(calm * between(heat, self.regime.cold, end) for end in ends))
            anneal(plant, tape, edit, self.habits, spell, best, state, self.extras)
            if best.cost[0] < self.run.best.objective and not self.run.budget.repeatable:
                self._offer(float(best.cost[0]), best.order.copy(), best.choice[:-1].copy())
        tape.order[:], tape.ops["wanted"] = best.order, best.choice
        return self.individual(tape, self.decoder.load(tape))

    def distance(self, first: Genome, second: Genome) -> float:
        shifts = np.abs(first.start - second.start).sum(dtype=float) / self.rules.mean_time
        return float(shifts + 2 * np.count_nonzero(first.choice != second.choice))

    def offer(self, individual: Individual[Genome]) -> None:
        genome = individual.genome
        timetable = Timetable(
            self.plant.choices["machine"][genome.choice], genome.start, genome.end
        )
        self.run.offer(individual.cost, lambda: self.form.to_solution(timetable))

    def _offer(self, cost: float, order: Array, choice: Array) -> None:
        def build() -> S:
            tape = self.new_tape()
            tape.order[:], tape.ops["wanted"][:-1] = order, choice
            self.decoder.load(tape)
            return self.form.to_solution(self.decoder.timetable(tape))

        self.run.offer(cost, build)
