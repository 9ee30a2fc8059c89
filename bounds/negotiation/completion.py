"""A lower bound on the cost of completing a partial schedule, from one set of multipliers.

Each job that is left takes its cheapest starts alone, and pays the multipliers of the time that it
uses. The multipliers of all the time that is left are then given back. Times need not be whole
buckets: a table's cell has the least cost of any start in its bucket.
"""

import math
from typing import NamedTuple

import numpy as np

from chainsched.bounds.negotiation.jobs import Job, Jobs, tardiness_cost
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel, unsigned

# Of the sparse table of least making costs. A longer range takes several look-ups.
_LEVELS = 8


class Completion(NamedTuple):
    """The tables are by job and bucket. The last bucket is all the time after the multipliers."""

    width: int
    cumulative: Array
    """By machine and bucket: the sum of the earlier multipliers."""
    making: Array
    """By level too: the least cost of making it from one of the next 2 ** level buckets."""
    distribution: Array
    """The least cost of distributing it from this bucket or later."""
    made_now: Array
    """The least cost of making it from this bucket, and then distributing it."""
    both: Array
    """The same, from this bucket or later."""

    @staticmethod
    def empty(jobs: int, buckets: int, width: int) -> "Completion":
        distribution, made_now, both = np.zeros((3, jobs, buckets + 1))
        making = np.zeros((_LEVELS, jobs, buckets + 1))
        return Completion(width, np.zeros((2, buckets + 2)), making, distribution, made_now, both)


@inlined
def bucket_of(tables: Completion, time: int) -> int:
    last: int = tables.both.shape[1] - 1
    return min(last, time if tables.width == 1 else time // tables.width)


@inlined
def multipliers_before(tables: Completion, machine: int, time: int) -> float:
    bucket = bucket_of(tables, time)
    before: float = tables.cumulative[machine, unsigned(bucket)]
    if tables.width == 1:
        return before
    whole: float = tables.cumulative[machine, unsigned(bucket + 1)] - before
    return before + whole * (time - bucket * tables.width) / tables.width


@inlined
def _cost_at(tables: Completion, job: Job, rate: float, machine: int, start: int) -> float:
    end = start + (job.distribute if machine else job.make)
    used = multipliers_before(tables, machine, end) - multipliers_before(tables, machine, start)
    return used + (tardiness_cost(job, end) if machine else rate * end)


@helper
def _least_in_bucket(tables: Completion, job: Job, rate: float, machine: int, bucket: int) -> float:
    """The cost is linear but for where the job ends on a bucket's edge, or becomes late."""
    first, duration = bucket * tables.width, job.distribute if machine else job.make
    least, last = _cost_at(tables, job, rate, machine, first), first + tables.width - 1
    on_edge, when_due = first + -duration % tables.width, job.due - duration
    for start in (last, on_edge, when_due - 1, when_due):
        if first < start <= last:
            least = min(least, _cost_at(tables, job, rate, machine, start))
    return least


@kernel
def tabulate(jobs: Jobs, tables: Completion, multipliers: Array) -> None:
    buckets = multipliers.shape[1]
    for machine in range(2):
        for bucket in range(buckets + 1):
            multiplier = multipliers[machine, bucket] if bucket < buckets else 0.0
            tables.cumulative[machine, bucket + 1] = tables.cumulative[machine, bucket] + multiplier
    for index in range(len(jobs.rows)):
        job = jobs.rows[index]
        last_making, shift = (jobs.total_make - job.make) // tables.width, job.make // tables.width
        distribution = both = math.inf
        for bucket in range(buckets, -1, -1):
            distribution = min(distribution, _least_in_bucket(tables, job, jobs.rate, 1, bucket))
            tables.distribution[index, bucket] = distribution
            making = made_now = math.inf
            if bucket <= last_making:
                making = _least_in_bucket(tables, job, jobs.rate, 0, bucket)
                made_now = making + tables.distribution[index, bucket + shift]
                both = min(both, made_now)
            tables.making[0, index, bucket] = making
            tables.made_now[index, bucket], tables.both[index, bucket] = made_now, both
        for level in range(1, _LEVELS):
            half = 1 << (level - 1)
            for bucket in range(buckets - 2 * half + 1):
                tables.making[level, index, bucket] = min(
                    tables.making[level - 1, index, bucket],
                    tables.making[level - 1, index, bucket + half],
                )


@inlined
def _least_making(tables: Completion, job: int, first: int, end: int) -> float:
    length = end - first
    level = 0
    for power in range(1, _LEVELS):
        level += length >= 1 << power
    least: float = tables.making[level, job, unsigned(end - (1 << level))]
    while first + (1 << level) < end:
        least = min(least, tables.making[level, job, unsigned(first)])
        first += 1 << level
    return least


@inlined
def unmade_cost(tables: Completion, job: int, make: int, make_from: int, free: int) -> float:
    """Its least cost from those buckets of the manufacturer and of the distributor."""
    unhindered = free - bucket_of(tables, make)
    cost: float = tables.both[job, unsigned(max(make_from, unhindered))]
    if unhindered <= make_from or cost == tables.both[job, unsigned(make_from)]:
        return cost
    waiting: float = tables.distribution[job, unsigned(free)]
    return min(cost, waiting + _least_making(tables, job, make_from, unhindered))
