"""Runs the forward beam search, and fits its guide to the shop by trying narrow beams first."""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.core.tuning import Few, Positive, Several, Share, tunable
from chainsched.heuristics.shop.ours.permutation import forward_beam
from chainsched.heuristics.shop.ours.permutation.annealing import JobRates, Objective
from chainsched.heuristics.shop.ours.permutation.forward_beam import Beam, Columns, Guide, Node
from chainsched.heuristics.shop.ours.permutation.timing import Flow, Step

_MOST_BYTES = 50 * 2**20
_SLICE_SECONDS = 0.02


@tunable("beam_guide")
class GuideTuning(NamedTuple):
    """Flow shops with one job order: how the forward beam search finds its guide."""

    pilot_share: Share = 0.35
    """The share of the nodes for narrow beams, which try guides for the wide one."""
    rounds: Few = 4
    """Each round draws guides around the mean of the last round's best."""
    pilots: Several = 9
    """The narrow beams of a round. The best third of them count."""
    deviation: Positive = 1.0
    """Scales how far the guides are drawn from their mean."""


class Settings(NamedTuple):
    """What a guide is made from."""

    early_stages: float
    outer_stages: float
    busy_stages: float
    """How much more the waste counts at such stages, on a logarithmic scale."""
    long_jobs: float
    uneven_jobs: float
    """How much waste such jobs are forgiven."""
    waste: float
    inversions: float
    """For the flow time, the logarithms of these two weights."""


_LARGEST_LOGARITHM = 5  # Keeps the weights finite, however far the settings drift.
_FOR_MAKESPAN = Settings(0.0, 0.0, 4.0, 0.0, 0.0, 0.0, 0.0)
_FOR_FLOW_TIME = Settings(0.6, 0.0, 3.0, 0.0, 0.0, 0.2, -0.5)
_DEVIATION = Settings(0.3, 0.4, 2.5, 0.15, 0.15, 0.2, 0.3)


class ForwardBeams:
    """Safe to share between threads. ``cost_of`` rates a job order."""

    def __init__(self, flow: Flow, objective: Objective, cost_of: Callable[[Array], float]) -> None:
        self._flow, self._objective, self._cost_of = flow, objective, cost_of
        self._columns, self._times = Columns.of(flow), flow.steps[0][Step.time].astype(float)
        self._keys = np.random.default_rng(0).integers(2**62, size=len(self._times))
        jobs, stages = self._times.shape
        each = 1.2 if len(flow.setups) > 2 else 0.25
        self.nodes_per_second = 1e9 / (300 + 20 * stages + jobs * (2 + each * stages))
        self.first_settings = np.array(_FOR_FLOW_TIME if objective.has_sums else _FOR_MAKESPAN)

    def search(
        self,
        settings: Array,
        ending: Array,
        seconds: float,
        run: Run[Any],
        rng: np.random.Generator,
    ) -> tuple[Array | None, Array]:
        """The best order with this ending, unless the run ends first, and better settings.

        ``seconds`` is the effort, at a usual speed.
        """
        tuning, clock = run.tuning(GuideTuning), run.budget.part()
        width = min(seconds, clock.remaining) * self.nodes_per_second / len(self._times)
        narrow = tuning.pilot_share * width / (tuning.rounds * tuning.pilots)
        rounds = min(tuning.rounds, int(narrow * tuning.rounds))
        found: list[tuple[float, Array]] = []
        with closing(run.slices()) as turns:
            for _ in range(rounds):
                steps = rng.normal(size=(tuning.pilots, len(settings))) * _DEVIATION
                drawn = settings + tuning.deviation * steps
                pilots = [self.beam(each, ending, narrow, turns) for each in drawn]
                found += filter(None, pilots)
                costs = [pilot[0] if pilot else np.inf for pilot in pilots]
                ranks = np.argsort(costs, kind="stable")
                settings = drawn[ranks[: max(1, tuning.pilots // 3)]].mean(axis=0)
            width *= 1 - tuning.pilot_share
            if found and not clock.repeatable:  # A beam that is cut short gives nothing.
                pace = len(found) * max(1, int(narrow)) / max(clock.elapsed, 1e-6)
                width = min(width, 0.6 * pace * clock.remaining)
            found += filter(None, [self.beam(settings, ending, width, turns)])
        return min(found, key=lambda pair: pair[0])[1] if found else None, settings

    def beam(
        self, settings: Array, ending: Array, width: float, turns: Iterator[object]
    ) -> tuple[float, Array] | None:
        """One beam's best order, after its cost. None if the turns run out."""
        (jobs, stages), guide = self._times.shape, self._guide(Settings(*settings))
        width = max(1, int(min(width, _MOST_BYTES / (4 * jobs + 16 * stages + 160))))
        with np.errstate(divide="ignore", invalid="ignore"):
            by_ratio = np.argsort(guide.work / guide.rate, kind="stable")
        free = by_ratio[~np.isin(by_ratio, ending)]
        beam = Beam.of(self._flow, guide, np.append(free, ending), len(free), width)
        nodes = 1 + int(_SLICE_SECONDS * self.nodes_per_second)
        for _ in turns:
            if forward_beam.extend(self._flow, self._columns, guide, beam, nodes):
                level, count = jobs & 1, beam.progress.nodes
                guides, makespans = beam.nodes[level][Node.guide], beam.fronts[level, :, -1]
                costs = guides if self._objective.has_sums else makespans
                order = beam.order[level, costs[:count].argmin()].astype(np.uint32)
                return self._cost_of(order), order
        return None

    def _guide(self, settings: Settings) -> Guide:
        times, rate = self._times, self._objective.jobs[JobRates.flow_time].copy()
        loads, position = times.sum(axis=0) + 1, np.linspace(-0.5, 0.5, times.shape[1])
        score = settings.busy_stages * np.log(loads) - settings.early_stages * position
        score += settings.outer_stages * 4 * position**2
        weight = np.exp(score - score.max())
        weight /= weight.sum()
        work = (times * weight).sum(axis=1)
        allowance = settings.long_jobs * work + settings.uneven_jobs * times.std(axis=1)
        rate_left = rate.mean() * np.arange(len(times))[::-1]
        logarithms = np.minimum([settings.waste, settings.inversions], _LARGEST_LOGARITHM)
        waste, inversions = np.exp(logarithms).tolist()
        waste_rate = self._objective.makespan + (waste - 1) * rate_left
        return Guide(
            weight.astype(np.float32), work, allowance, rate, waste_rate, inversions, self._keys
        )
