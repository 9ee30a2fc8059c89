"""Initial solutions for annealing: from a tuned rule, or a rule that follows a rough plan."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import Effort, between, cooling
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.annealer import Annealer
from chainsched.heuristics.shop.ours.floor.annealing import Best
from chainsched.heuristics.shop.ours.floor.rough_cut import RoughCut
from chainsched.heuristics.shop.ours.floor.rules import FOLLOWING, Settings
from chainsched.heuristics.shop.ours.floor.tuning import RuleSearch

# What a trial of a rule costs, in operations timed: for each operation, and in Python.
_RULE_WORK, _RULE_OVERHEAD = 10, 10_000
# With little time for its size, a shop gains more from a better rule or plan than from annealing.
_MOST_FOR_RULES, _LEAST_FOR_RULES = 0.9, 0.1
_MOST_FOR_PLANS, _LEAST_FOR_PLANS = 0.8, 0.5
# Before any plan, the rule has this part of its share.
_RULE_FIRST = 0.15
# The plans tried for an initial solution, with little time for its size and with plenty.
_FEWEST_PLANS, _MOST_PLANS = 3, 5
# A plan's time goes to its order, to the rule that follows it, and to an annealing that judges it.
_ORDERING, _FOLLOWING, _PROBING = 0.35, 0.4, 0.25
# The lag of the first plan, and the factor between it and the next.
_FIRST_LAG, _LAG_STEP = 0.85, 1.3
# Later plans grow from the last, and skip this part of the cooling. The first has the time saved.
_SKIPPED_COOLING = 0.4
# Where two plans are so many times dearer than the rule, no more are tried.
_HOPELESS = 1.1


class Initialiser:
    """Prepares one initial solution. Its phases get shares of what one annealing has."""

    def __init__(
        self, annealer: Annealer, run: Run[Any], effort: Effort, rng: np.random.Generator
    ) -> None:
        self._annealer, self._run, self._effort, self._rng = annealer, run, effort, rng
        self._effort_share, self._seconds = annealer.effort_share(run, effort), run.budget.remaining

    def by_rule(self, settings: Settings, scatter: bool, planning: bool) -> ActivityList:
        annealer, activities = self._annealer, self._annealer.new_list()
        search = RuleSearch(annealer.decoder, annealer.rules, activities, settings)
        if scatter:
            search.scatter(self._rng)
        share = between(_MOST_FOR_RULES, _LEAST_FOR_RULES, self._effort_share)
        if planning:
            self._tune(search, activities, _RULE_FIRST * share)
            if planned := self.by_plan(activities):
                return planned
        self._tune(search, activities, share)
        return activities

    def by_plan(self, rival: ActivityList) -> ActivityList | None:
        """The best of a few plans, if it beats the rival when all are briefly annealed."""
        annealer, rng = self._annealer, self._rng
        count = round(between(_FEWEST_PLANS, _MOST_PLANS, self._effort_share))
        share = between(_MOST_FOR_PLANS, _LEAST_FOR_PLANS, self._effort_share) / count
        rough, settings = RoughCut(annealer.decoder, rival), FOLLOWING
        to_beat, best, least = self._probe(rival, share), rival, math.inf
        lag = best_lag = _FIRST_LAG * _LAG_STEP ** rng.uniform(-0.5, 0.5)
        step = _LAG_STEP ** rng.choice([-1.0, 1.0])
        for number in range(count):
            if self._run.finished() or (number > 1 and least > _HOPELESS * to_beat):
                break
            dates = rough.plan(lag, self._cooling(share, _SKIPPED_COOLING * (number > 0)), rng)
            activities = annealer.new_list()
            search = RuleSearch(
                annealer.decoder, annealer.rules.toward(dates), activities, settings
            )
            self._tune(search, activities, _FOLLOWING * share)
            cost = self._probe(activities, share)
            if cost < least:
                best, least, best_lag, settings = activities, cost, lag, search.settings
            else:  # Turn round, and after the first time also close in.
                step = 1 / step if number == 1 else step**-0.5
            lag = best_lag * step
        return best if least < to_beat else None

    def _part(self, share: float) -> tuple[Run[Any], Effort]:
        budget = self._run.budget.part(at_most=share * self._seconds)
        work = share * min(self._effort.moves, self._seconds * self._annealer.speed)
        return self._run.with_budget(budget), self._effort._replace(moves=max(1, int(work)))

    def _cooling(self, share: float, skipped: float) -> Iterator[tuple[int, float]]:
        for work, progress in cooling(
            *self._part(_ORDERING * share * (1 - skipped if skipped else 1 + _SKIPPED_COOLING))
        ):
            yield work, skipped + (1 - skipped) * progress

    def _probe(self, activities: ActivityList, share: float) -> float:
        temperature, part = self._annealer.regime.hot, self._part(_PROBING * share)
        return self._annealer.anneal(activities, temperature, *part, self._rng, varied=False)

    def _tune(self, search: RuleSearch, activities: ActivityList, share: float) -> None:
        part, effort = self._part(share)
        trials = effort.moves // (_RULE_WORK * len(activities.order) + _RULE_OVERHEAD)
        for _ in islice(part.slices(), trials):
            if search.try_change(self._rng):
                self._annealer.report(part, Best.of(activities, search.cost))
            if search.stuck:
                break
        self._annealer.report(part, Best.of(activities, search.load_best()))
