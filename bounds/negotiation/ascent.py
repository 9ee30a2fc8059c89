"""Finds multipliers for both machines' time buckets, by subgradient steps with momentum.

Any multipliers give a valid bound in `completion.py`. So the ascent is free to round the times to
whole buckets, and to try each job only in a window around its cheapest starts.
"""

import math
from typing import NamedTuple

import numpy as np

from chainsched.bounds.negotiation.jobs import Job, Jobs
from chainsched.core.numbers import Array
from chainsched.core.tuning import Few, Positive, Share, tunable
from chainsched.kernels.jit import helper, inlined, kernel, unsigned
from chainsched.kernels.records import Real, Row, Table, Whole, table


@tunable("negotiation_ascent")
class MomentumTuning(NamedTuple):
    """The multipliers of the negotiation's prover."""

    buckets_per_job: Few = 128
    """The most. Longer times share buckets, which weakens the bound."""
    coarsest_per_job: Few = 3
    """The buckets that the ascent begins with. Each later stage has twice as many."""
    rounds: Few = 12
    """At the last stage. Each earlier one, being cheaper, has so many more."""
    first_step: Positive = 0.3
    """In the mean cost of delaying a job. Long steps find the multipliers' sizes."""
    last_step: Positive = 0.001
    """Short steps settle them."""
    blend: Share = 0.04
    """The newest subgradient's share of the direction."""
    window_margin: Positive = 15.0
    """A window holds the starts whose reduced cost so many steps could make up for."""
    window_steps: Few = 40
    """The steps of a round, for which the windows stay as they are."""


class RoundedJob(Row):
    """In buckets, with its windows."""

    make: Whole
    distribute: Whole
    latest_start: Real
    """The last start of its distribution that is on time."""
    weight: Real
    first_made: Whole
    last_made: Whole
    first_start: Whole
    last_start: Whole


class Ascent(NamedTuple):
    """The arrays of two rows have the manufacturer's buckets and then the distributor's."""

    jobs: Table[RoundedJob]
    rate: float
    ends: tuple[int, int]
    """Of each machine's buckets."""
    multipliers: Array
    direction: Array
    cumulative: Array
    load_change: Array
    cheapest_making: Array


def begin(jobs: Jobs, multipliers: Array, width: int) -> Ascent:
    """``multipliers`` are for whole buckets, of ``width`` ticks."""
    rows, buckets = jobs.rows, multipliers.shape[1]
    rounded = table(RoundedJob, len(rows))
    rounded[RoundedJob.make] = make = np.rint(rows[Job.make] / width)
    rounded[RoundedJob.distribute] = np.rint(rows[Job.distribute] / width)
    rounded[RoundedJob.latest_start] = (rows[Job.due] - rows[Job.distribute]) / width
    rounded[RoundedJob.weight] = rows[Job.weight] * width
    ends = min(buckets, int(make.sum())), buckets
    size = buckets + int(rounded[RoundedJob.distribute].max()) + 1
    direction, cumulative, load_change = np.zeros((3, 2, size))
    arrays = multipliers.copy(), direction, cumulative, load_change, np.zeros(size)
    return Ascent(rounded, jobs.rate * width, ends, *arrays)


@inlined
def _making_cost(ascent: Ascent, job: RoundedJob, end: int) -> float:
    cumulative = ascent.cumulative
    cost: float = cumulative[0, unsigned(end)] - cumulative[0, unsigned(end - job.make)]
    return cost + ascent.rate * end


@inlined
def _distribution_cost(ascent: Ascent, job: RoundedJob, start: int) -> float:
    cumulative = ascent.cumulative
    cost: float = cumulative[1, unsigned(start + job.distribute)] - cumulative[1, unsigned(start)]
    return cost + job.weight * max(0.0, start - job.latest_start)


@helper
def _cheapest(ascent: Ascent, job: RoundedJob) -> tuple[float, int, int]:
    """The job's least cost in its windows, and when it is then made and starts distribution."""
    cheapest_making = ascent.cheapest_making
    making, least, best_start, last_made = math.inf, math.inf, job.first_start, job.last_made
    for end in range(job.first_made, last_made + 1):
        making = cheapest_making[unsigned(end)] = min(making, _making_cost(ascent, job, end))
    for start in range(job.first_start, job.last_start + 1):
        cost = cheapest_making[unsigned(min(start, last_made))]
        cost += _distribution_cost(ascent, job, start)
        if cost < least:
            least, best_start = cost, start
    made = min(best_start, last_made)
    while made > job.first_made and cheapest_making[made - 1] == cheapest_making[made]:
        made -= 1
    return least, made, best_start


@helper
def _choose_windows(ascent: Ascent, job: RoundedJob, margin: float) -> None:
    last_made, last_start = ascent.ends
    job.first_made, job.last_made = job.make, last_made
    job.first_start, job.last_start = job.make, last_start
    least, made, start = _cheapest(ascent, job)
    job.first_made = job.last_made = made
    job.first_start = job.last_start = start
    cheapest_distribution = math.inf
    for time in range(last_start, job.make - 1, -1):
        cost = _distribution_cost(ascent, job, time)
        cheapest_distribution = min(cheapest_distribution, cost)
        if cost + ascent.cheapest_making[min(time, last_made)] <= least + margin:
            job.first_start, job.last_start = min(job.first_start, time), max(job.last_start, time)
        cost = _making_cost(ascent, job, time) + cheapest_distribution
        if time <= last_made and cost <= least + margin:
            job.first_made, job.last_made = min(job.first_made, time), max(job.last_made, time)
    job.first_start = max(job.first_start, job.first_made)


@helper
def _accumulate(ascent: Ascent) -> None:
    for machine in range(2):
        end, total = ascent.ends[machine], 0.0
        for bucket in range(end):
            total += ascent.multipliers[machine, bucket]
            ascent.cumulative[machine, bucket + 1] = total
        for bucket in range(end + 1, ascent.cumulative.shape[1]):
            ascent.cumulative[machine, bucket] = total


@helper
def _place_jobs(ascent: Ascent) -> None:
    for index in range(len(ascent.jobs)):
        job = ascent.jobs[index]
        _, made, start = _cheapest(ascent, job)
        ascent.load_change[0, made - job.make] += 1
        ascent.load_change[0, made] -= 1
        ascent.load_change[1, start] += 1
        ascent.load_change[1, start + job.distribute] -= 1


@helper
def _move(ascent: Ascent, step: float, blend: float) -> None:
    """The subgradient is the load beyond one job at a time."""
    for machine in range(2):
        excess = -1.0
        for bucket in range(ascent.ends[machine]):
            excess += ascent.load_change[machine, bucket]
            ascent.load_change[machine, bucket] = 0
            direction = (1 - blend) * ascent.direction[machine, bucket] + blend * excess
            ascent.direction[machine, bucket] = direction
            multiplier = ascent.multipliers[machine, bucket] + step * direction
            ascent.multipliers[machine, bucket] = max(0.0, multiplier)


@kernel
def ascend(ascent: Ascent, step: float, tuning: MomentumTuning) -> None:
    """Choose windows, and take a round of steps."""
    _accumulate(ascent)
    for index in range(len(ascent.jobs)):
        job = ascent.jobs[index]
        _choose_windows(ascent, job, tuning.window_margin * step * (1 + job.make + job.distribute))
    for _ in range(tuning.window_steps):
        _place_jobs(ascent)
        _move(ascent, step, tuning.blend)
        _accumulate(ascent)
