"""Anneals one shop's activity lists, as hot as the work at hand can repair."""

import math
from typing import Any

import numpy as np

from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import Effort, between, cooling
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.annealing import Best, CoolingSegment, anneal
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.editing import make_edit
from chainsched.heuristics.shop.ours.floor.further import INFEASIBLE
from chainsched.heuristics.shop.ours.floor.move_weights import (
    make_guide,
    make_move_weights,
    regime_for,
)
from chainsched.heuristics.shop.ours.floor.rules import Rules
from chainsched.heuristics.shop.ours.floor.tuning import FloorAnnealingTuning
from chainsched.kernels.ahead import Call
from chainsched.kernels.draws import random_state

# Operations timed in a second, roughly, without and with calendars, crews or fixed operations.
_SIMPLE_SPEED, _FULL_SPEED = 5e7, 2.5e7
# An annealing adjusts its penalty at least so often, within these factors of the first.
_PENALTY_STEPS, _PENALTY_RANGE = 24, (0.05, 1e6)


class Annealer:
    """Threads may share it."""

    def __init__(self, decoder: FloorDecoder, tuning: FloorAnnealingTuning) -> None:
        tasks, self._tuning = decoder.tasks, tuning
        self.decoder, self.rules, self.regime = decoder, Rules(tasks), regime_for(tasks, tuning)
        self._guide = make_guide(tasks, self.rules.mean_time, tuning)
        self._weights = make_move_weights(
            tasks, decoder.problem, self.rules.mean_time, decoder.further
        )
        if decoder.further:
            breach = tuning.first_penalty * decoder.further.tick_cost
            self._guide = self._guide._replace(breach=breach)
        self.speed = _FULL_SPEED if decoder.extras else _SIMPLE_SPEED
        self.useful = self.regime.work * len(tasks.free) ** 2
        """The work in which one annealing settles."""

    def new_list(self) -> ActivityList:
        return self.decoder.new_list(self._guide, self._tuning)

    def kernel_call(self) -> Call:
        problem, activities = self.decoder.problem, self.new_list()
        moves = make_edit(problem), self._weights, self._tuning, CoolingSegment(0, 1.0, 1.0)
        rest = Best.of(activities, 0.0), np.zeros(1, np.uint64), self.decoder.extras
        return Call.like(anneal, problem, activities, *moves, *rest, self.decoder.further)

    def effort_share(self, run: Run[Any], effort: Effort) -> float:
        """The share of the useful work that one annealing can have."""
        return min(1.0, (min(effort.moves, run.budget.remaining * self.speed) + 1) / self.useful)

    def anneal(
        self,
        activities: ActivityList,
        temperature: float,
        run: Run[Any],
        effort: Effort,
        rng: np.random.Generator,
        varied: bool = True,
    ) -> float:
        """Start at a relative temperature, leave the best schedule listed, and return its cost."""
        decoder, tuning, weights = self.decoder, self._tuning, self._weights
        damping = self.effort_share(run, effort) ** tuning.damping_power
        if varied:
            spread = tuning.temperature_spread
            temperature *= math.exp(rng.uniform(-spread, spread))
            load_cost = self._guide.work * rng.uniform(0, tuning.most_load_factor)
            activities = activities._replace(guide=self._guide._replace(work=load_cost))
        problem, edit, state = decoder.problem, make_edit(decoder.problem), random_state(rng)
        best = Best.of(activities, decoder.load(activities))
        rules, can_breach = (decoder.extras, decoder.further), decoder.can_breach
        for work, progress in cooling(run, effort, steps=_PENALTY_STEPS if can_breach else 1):
            ends = (progress, min(1.0, progress + work / effort.moves))
            segment = CoolingSegment(
                work, *(damping * between(temperature, self.regime.cold, end) for end in ends)
            )
            before = best.cost[0]
            anneal(problem, activities, edit, weights, tuning, segment, best, state, *rules)
            if can_breach and not INFEASIBLE <= best.cost[0] < before:
                activities = self._with_adjusted_penalty(activities)
            self.report(run, best)
        best.put_on(activities)
        return decoder.load(activities)

    def _with_adjusted_penalty(self, activities: ActivityList) -> ActivityList:
        """The search does best at the edge of what is feasible, and crosses it now and then."""
        step, (least, most) = self._tuning.penalty_step, _PENALTY_RANGE
        factor = activities.guide.breach / self._guide.breach
        factor *= step if self.decoder.breaches(activities) else step**-0.5
        breach = self._guide.breach * min(most, max(least, factor))
        return activities._replace(guide=activities.guide._replace(breach=breach))

    def report(self, run: Run[Any], best: Best) -> None:
        """Offer from a search thread, unless the threads' timing must not affect the result."""
        if (cost := float(best.cost[0])) >= min(
            run.best.objective, INFEASIBLE
        ) or run.budget.repeatable:
            return
        best = best.copy()

        def build() -> Any:
            best.put_on(activities := self.new_list())
            self.decoder.load(activities)
            return self.decoder.tasks.to_solution(self.decoder.timetable(activities))

        run.offer(cost, build)
