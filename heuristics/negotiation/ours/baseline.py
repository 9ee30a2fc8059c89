"""The schedule without negotiation, against which every deal is measured."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from chainsched.core.budget import Budget
from chainsched.core.ending import Ending
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SLICE_SECONDS
from chainsched.heuristics.negotiation.ours.operators import HOT, anneal, moves_per_second
from chainsched.problems.negotiation import NegotiationSolution
from chainsched.problems.negotiation.deal import describe_deal
from chainsched.problems.negotiation.indexed import IndexedJobs, Sequences

# A weaker baseline would flatter every deal, and a longer one takes time from the method.
_MOVES_PER_JOB_SQUARED = 60
_MOST_SECONDS = 1.0
_TIME_SHARE = 0.15
_RESTARTS = 3


def offer_baseline(
    jobs: IndexedJobs, run: Run[NegotiationSolution], share: float = _TIME_SHARE
) -> Sequences:
    """Where nothing better is found, the baseline stands."""

    def offer(sequences: Sequences) -> Sequences:
        run.offer(jobs.cost(sequences), lambda: jobs.to_solution(sequences))
        return sequences

    offer(Sequences.of(jobs.shortest_first(), jobs.shortest_first()))
    return offer(_baseline(jobs, run.budget.part(share)))


def _baseline(jobs: IndexedJobs, budget: Budget) -> Sequences:
    """The seed and the number of moves are fixed, so every method sees the same baseline.

    Only a time limit too short for those moves changes it.
    """
    if jobs.baseline:
        return jobs.baseline
    arrays, making, rate = jobs.arrays, jobs.shortest_first(), moves_per_second(jobs)
    keys = (
        arrays.make,
        arrays.due,
        np.maximum(arrays.due, np.cumsum(arrays.make[making])[np.argsort(making)]),
    )
    best = min(
        (Sequences.of(making, np.argsort(key, kind="stable")) for key in keys), key=jobs.cost
    )
    jobs.baseline = best
    planned = _MOVES_PER_JOB_SQUARED * len(making) ** 2 + 20_000
    total = min(planned, rate * min(_MOST_SECONDS, budget.time_limit) / _RESTARTS)

    def slices() -> Iterator[tuple[int, float]]:
        steps = max(20, int(total / rate / SLICE_SECONDS))
        for step in range(steps):
            if not budget.cancelled:
                yield int(total / steps) + 1, step / steps

    rng = np.random.default_rng(0)
    for _ in range(_RESTARTS if total else 0):
        best = anneal(jobs, best, rng, slices(), temperature=HOT, both_sides=False).genome
        jobs.baseline = best
    return best


def describe(jobs: IndexedJobs, ending: Ending[NegotiationSolution]) -> dict[str, Any]:
    """The deal that the solution amounts to."""
    baseline = _baseline(jobs, Budget(0 if ending.interrupted else math.inf))
    # A better order that the distributor could have used alone is no gain from negotiating.
    alone = Sequences(baseline.making, jobs.to_sequences(ending.solution).sending)
    before = min(jobs.costs(baseline), jobs.costs(alone))
    costs = ending.details["costs"]
    share = ending.parameters.get("share", 0.0)
    return describe_deal(before, (costs["manufacturer"], costs["distributor"]), share)
