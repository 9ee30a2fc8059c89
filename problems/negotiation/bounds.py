"""Lower bounds on the joint cost that take no solver."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count, islice

import numpy as np

from chainsched.core.fractions import common_step, meant, step_of
from chainsched.core.numbers import Array, rounding_slack
from chainsched.problems.negotiation.indexed import Arrays, IndexedJobs
from chainsched.problems.negotiation.instance import Negotiation

# More raise the bound a little, and delay every method.
_QUICK_STEPS = 100


def objective_step(instance: Negotiation) -> Fraction:
    scale, rates, jobs = instance.time_scale(), instance.rates, instance.jobs
    lateness = common_step([Fraction(1), *map(scale.position, {job.due for job in jobs})])
    weight = meant(rates.distributor) * step_of(job.weight for job in jobs)
    return scale.step * common_step((meant(rates.manufacturer), weight * lateness))


def lower_bound(jobs: IndexedJobs) -> float:
    return max(_separate_sides(jobs), *islice(lagrangian_bounds(jobs.arrays), _QUICK_STEPS))


def _separate_sides(jobs: IndexedJobs) -> float:
    """Shortest job first at the manufacturer, and each job's tardiness were it to go first."""
    completion = math.fsum(np.cumsum(np.sort(jobs.arrays.make)).tolist())
    return jobs.arrays.rate * completion + jobs.cost_alone()


def _weighted_ends(times: Array, weights: Array) -> Array:
    """The completion times that minimise their weighted sum (Smith's ratio rule)."""
    ratios = np.divide(weights, times, out=np.full(len(times), np.inf), where=times > 0)
    order = np.argsort(-ratios, kind="stable")
    ends = np.empty(len(times))
    ends[order] = np.cumsum(times[order])
    return ends


def lagrangian_bounds(arrays: Arrays) -> Iterator[float]:
    """Ever better Lagrangian bounds, each in O(n log n).

    A job's tardiness is at least its lateness were it sent as soon as it is made, at least its
    lateness in the distributor's queue, and at least zero. Any split of its weight between those
    three leaves one weighted completion time problem for each side.
    """
    make, distribute, due, weight, rate = arrays
    scores = np.zeros((3, len(make)))
    span = max(make.sum(), distribute.sum(), 1.0)
    for step in count(1):
        shares = np.exp(scores - scores.max(axis=0))
        on_making, on_sending, _ = weight * shares / shares.sum(axis=0)
        made = _weighted_ends(make, rate + on_making)
        lateness = (
            made + distribute - due,
            make.min() + _weighted_ends(distribute, on_sending) - due,
        )
        value = rate * made.sum() + on_making @ lateness[0] + on_sending @ lateness[1]
        # Early and late jobs cancel, so the rounding error goes with the terms and not their sum.
        terms = rate * made.sum() + (on_making + on_sending) @ (2 * span + due)
        yield float(value - rounding_slack(terms))
        scores[:2] += np.clip(np.array(lateness) * (4 / span), -1, 1) / step**0.3
