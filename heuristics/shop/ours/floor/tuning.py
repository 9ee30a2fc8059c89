"""Finds a good dispatching rule for one shop."""

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.dispatching import dispatch, make_queues
from chainsched.heuristics.shop.ours.floor.rules import Rules, Settings

# Larger changes leave a poor rule sooner, and refine a good one more slowly.
_CHANGED_SHARE, _SETTING_STEP, _JOB_STEP = 0.3, 0.7, 0.5
# Settings are multiplied, so one at zero starts from this.
_LEAST_SETTING = 0.01
# The settings have mostly settled after so many trials. Then single jobs are favoured or held back.
_SETTLED = 150
# The climb ends after so many trials without a gain. More find rarer ones, at the annealing's cost.
_PATIENCE = 60


class RuleSearch:
    """A hill climb over a rule's settings, and over an offset to each job's rank."""

    def __init__(
        self, decoder: FloorDecoder, rules: Rules, activities: ActivityList, settings: Settings
    ) -> None:
        self._decoder, self._rules, self._activities = decoder, rules, activities
        self._queues = make_queues(decoder.tasks, decoder.problem)
        self.settings, self._offsets, self._trials = settings, np.zeros(decoder.tasks.jobs), 0
        self.cost, self._last_gain = self.load_best(), 0

    @property
    def stuck(self) -> bool:
        return self._trials - self._last_gain >= _PATIENCE

    def _load(self, settings: Settings, offsets: Array) -> float:
        decoder, rule = self._decoder, self._rules.rule(settings, offsets[self._decoder.job_of])
        dispatch(
            decoder.problem, self._activities, self._queues, rule, decoder.listed, decoder.extras
        )
        return decoder.load(self._activities)

    def load_best(self) -> float:
        return self._load(self.settings, self._offsets)

    def scatter(self, rng: np.random.Generator) -> None:
        self._offsets = rng.normal(0, _JOB_STEP, len(self._offsets))
        self.cost = self.load_best()

    def try_change(self, rng: np.random.Generator) -> bool:
        """Whether the trial is better. It stays in the activity list."""
        settings, offsets = self.settings, self._offsets.copy()
        self._trials += 1
        if rng.random() * self._trials < _SETTLED:
            values = np.array(settings)
            changed = rng.random(len(values)) < _CHANGED_SHARE
            changed[rng.integers(len(values))] = True
            scaled = np.maximum(values, _LEAST_SETTING) * rng.lognormal(
                0, _SETTING_STEP, len(values)
            )
            settings = Settings(*np.where(changed, scaled, values).tolist())
        else:
            offsets[rng.integers(len(offsets))] += rng.normal(0, _JOB_STEP)
        cost, before = self._load(settings, offsets), self.cost
        if cost <= before:
            self.cost, self.settings, self._offsets = cost, settings, offsets
        if cost < before:
            self._last_gain = self._trials
        return cost < before
