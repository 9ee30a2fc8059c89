"""Runs the annealing of job orders, for one shop or for suppliers."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Positive, Probability, Several, tunable
from chainsched.heuristics.loops.effort import (
    Effort,
    SearchParameters,
    between,
    cooling,
    plan_effort,
)
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.shop.ours.permutation import annealing
from chainsched.heuristics.shop.ours.permutation.annealing import JobRates, Lines, Moves, Objective
from chainsched.heuristics.shop.ours.permutation.timing import Flow, Step
from chainsched.kernels.draws import random_state

Orders = Sequence[Array]
"""One for each line."""


@tunable("sequence_annealing")
class AnnealingTuning(NamedTuple):
    """Flow shops with one job order, alone or as suppliers: annealing that exchanges segments."""

    work: Positive = 6000.0
    """The jobs that a child times, for each pair of jobs. More leaves fewer children."""
    fewest_children: Several = 3
    """Children are shortened until each worker has time for so many."""
    hot: Positive = 0.08
    """The first temperature, in the cost of a delay by the mean operation and set-up time."""
    cold: Positive = 0.02
    """The last temperature."""
    least_heat: Positive = 0.7
    """A child draws a factor for its first temperature from this up."""
    most_heat: Positive = 2.5
    """The other end of that range. The fewer the jobs, the more heat they need."""
    sums_heat: Positive = 0.15
    """The share of the jobs that such a delay is taken to affect."""
    spread: Positive = 1.5
    """How far before the slowest a supplier may end and still count, in mean operation times."""
    exchange_share: Probability = 0.4
    """The share of moves that exchange two segments. The others take one to another place."""
    lengthening: Annotated[float, Field(ge=0, le=0.9)] = 0.2
    """The chance that a segment takes one more job."""


class Annealer:
    """Safe to share between threads."""

    def __init__(self, flow: Flow, objective: Objective, tuning: AnnealingTuning) -> None:
        self._flow, self._objective, self._tuning = flow, objective, tuning
        times = flow.steps[Step.time]
        mean_time = times.sum(dtype=float) / max(1, np.count_nonzero(times))
        self._mean_time = max(mean_time + flow.setups.mean(), 1.0)
        self.speed = 1e9 / (8 + (3 if flow.looks_ahead else 2) * times.shape[2])
        """Jobs timed in a second."""

    def effort(self, run: Run[Any], parameters: SearchParameters) -> Effort:
        affordable = run.budget.remaining * self.speed / self._tuning.fewest_children
        useful = self._tuning.work * self._flow.steps.shape[1] ** 2
        return plan_effort(run, parameters, self.speed, min(useful, affordable))

    def draw_heat(self, rng: np.random.Generator) -> float:
        return between(self._tuning.least_heat, self._tuning.most_heat, rng.random())

    def _timed(self, orders: Orders, random: Array) -> Lines:
        lines = Lines.of(self._flow, orders, random)
        annealing.anneal(self._flow, self._objective, lines, Moves(1.0, 1.0, 0.0, 0.0), 0)
        return lines

    def rated(self, orders: Orders) -> Individual[Orders]:
        """The cost is in ticks where only the makespan counts, and it leaves out constants."""
        return Individual(orders, float(self._timed(orders, np.zeros(1, np.uint64)).totals.best))

    def annealed(
        self,
        orders: Orders,
        run: Run[Any],
        effort: Effort,
        rng: np.random.Generator,
        heat: float = 1.0,
    ) -> Individual[Orders]:
        """The best that it passes. ``heat`` scales the start, and below 1 also the end."""
        lines, tuning = self._timed(orders, random_state(rng)), self._tuning
        first, last = tuning.hot * heat, tuning.cold * min(1, heat)
        unit, spread = self._cost_of_a_delay(lines), tuning.spread * self._mean_time
        for work, progress in cooling(run, effort):
            temperature = unit * between(first, last, progress)
            moves = Moves(temperature, spread, tuning.exchange_share, tuning.lengthening)
            annealing.anneal(self._flow, self._objective, lines, moves, work)
        return Individual(lines.best(), float(lines.totals.best))

    def _cost_of_a_delay(self, lines: Lines) -> float:
        objective, jobs = self._objective, self._objective.jobs
        rate = objective.makespan + objective.setup_time + jobs[JobRates.tardiness].mean()
        rate += self._tuning.sums_heat * lines.slope[-1]
        return float(rate * self._mean_time + jobs[JobRates.late].mean())
