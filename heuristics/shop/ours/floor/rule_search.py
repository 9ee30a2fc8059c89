"""Finds a good dispatching rule for one shop."""

import math
from typing import Any, NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import (
    Factor,
    Few,
    Positive,
    Probability,
    Several,
    Share,
    Weight,
    tunable,
)
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList, Guide
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.dispatching import dispatch, make_queues
from chainsched.heuristics.shop.ours.floor.rules import FIRST_SETTINGS, Rules, Settings


@tunable("rule_search")
class RuleSearchTuning(NamedTuple):
    """The hill climb that fits a dispatching rule to a shop floor."""

    changed_share: Probability = 0.3
    """The share of the rule's settings that one trial changes."""
    setting_step: Weight = 0.7
    """Larger changes to a setting leave a poor rule sooner, and refine a good one more slowly."""
    job_step: Weight = 0.5
    """The standard deviation of a change to one job's rank."""
    least_setting: Share = 0.01
    """Settings are multiplied, so one at zero starts from this."""
    setting_trials: Several = 150
    """After so many trials, more and more of them favour or hold back single jobs instead."""
    patience: Several = 60
    """Trials without a gain that end the climb. More find rarer gains, and delay the annealing."""
    pressing_rounds: Few = 24
    """Tries to meet deadlines and pins by making those that were missed urgent sooner."""
    pressing_factor: Factor = 1.7
    """How much sooner. More meets them in fewer rounds, and holds other jobs back for longer."""
    pressing_share: Share = 0.25
    """The most of the time that those tries may take."""
    breach_share: Positive = 0.05
    """What breaking deadlines by a mean time adds to a rule's cost. Annealing mends small ones."""
    longest_look: Several = 2048
    """Waiting operations that a machine looks at. More choose better from long queues, slowly."""


class RuleSearch:
    """A hill climb over a rule's settings, and over an offset to each job's rank."""

    def __init__(
        self,
        decoder: FloorDecoder,
        rules: Rules,
        activities: ActivityList,
        settings: Settings,
        tuning: RuleSearchTuning,
    ) -> None:
        self._decoder, self._rules, self._activities = decoder, rules, activities
        self._tuning = tuning
        self._queues = make_queues(decoder.tasks, decoder.problem, tuning.longest_look)
        self.settings, self._offsets, self._trials = settings, np.zeros(decoder.tasks.jobs), 0
        self.cost, self._last_gain = self.load_best(), 0
        self.score = self._score(self.cost)
        """What the climb lowers. It is the cost, but for a schedule with a breach."""

    @property
    def stuck(self) -> bool:
        return self._trials - self._last_gain >= self._tuning.patience

    def _load(self, settings: Settings, offsets: Array) -> float:
        decoder, rule = self._decoder, self._rules.rule(settings, offsets[self._decoder.job_of])
        shop = decoder.listed, decoder.extras, decoder.further
        dispatch(decoder.problem, self._activities, self._queues, rule, *shop)
        return decoder.load(self._activities)

    def _score(self, cost: float) -> float:
        share = self._tuning.breach_share / self._rules.mean_time
        return self._decoder.softened(self._activities, cost, share)

    def load_best(self) -> float:
        return self._load(self.settings, self._offsets)

    def scatter(self, rng: np.random.Generator) -> None:
        self._offsets = rng.normal(0, self._tuning.job_step, len(self._offsets))
        self.cost = self.load_best()
        self.score = self._score(self.cost)

    def try_change(self, rng: np.random.Generator) -> bool:
        """Whether the trial is better. It stays in the activity list."""
        settings, offsets = self.settings, self._offsets.copy()
        self._trials += 1
        if rng.random() * self._trials < self._tuning.setting_trials:
            values = np.array(settings)
            changed = rng.random(len(values)) < self._tuning.changed_share
            changed[rng.integers(len(values))] = True
            factors = rng.lognormal(0, self._tuning.setting_step, len(values))
            # With an infinite rank, an operation would never be picked.
            scaled = np.clip(values, self._tuning.least_setting, 1e100) * factors
            settings = Settings(*np.where(changed, scaled, values).tolist())
        else:
            offsets[rng.integers(len(offsets))] += rng.normal(0, self._tuning.job_step)
        cost = self._load(settings, offsets)
        score, before = self._score(cost), self.score
        if score <= before:
            self.cost, self.score, self.settings, self._offsets = cost, score, settings, offsets
        if score < before:
            self._last_gain = self._trials
        return score < before


def pressed_rules(decoder: FloorDecoder, rules: Rules, run: Run[Any]) -> Rules:
    """Rules that come nearer to meeting the deadlines and pinned starts."""
    tasks, tuning, best, least = decoder.tasks, run.tuning(RuleSearchTuning), rules, math.inf
    if not tasks.windows:
        return rules
    activities = decoder.new_list(Guide(work_penalty=1.0))
    budget = run.budget.part(tuning.pressing_share)
    for _ in range(tuning.pressing_rounds):
        cost = RuleSearch(decoder, rules, activities, FIRST_SETTINGS[0], tuning).cost
        if cost < least:
            best, least = rules, cost
        late = decoder.late(activities)
        if not late.any() or budget.exhausted():
            break
        rules = rules.pressing(late, tuning.pressing_factor)
    return best
