"""The prover's jobs: by making time and then due date, with costs in steps of the objective."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chainsched.core.fractions import meant
from chainsched.core.numbers import Array, rounding_slack
from chainsched.kernels.jit import inlined
from chainsched.kernels.records import Real, Row, Table, Whole, table
from chainsched.problems.negotiation.indexed import IndexedJobs

# Whole numbers below this are added and multiplied without rounding.
_EXACT = 2**53


class Job(Row):
    make: Whole
    distribute: Whole
    due: Whole
    """Rounded up to a tick."""
    weight: Real
    cost_when_due: Real
    """What the tardiness costs at that tick."""
    shorter: Whole
    """How many jobs the manufacturer would strictly rather make before this one."""
    predecessors: Whole
    """A bit for each job that goes before it on both machines."""


class Jobs(NamedTuple):
    rows: Table[Job]
    rate: float
    total_make: int
    longest: int
    """Of all the times."""
    ceiling: float
    """The cost of some solution."""


class Scaled(NamedTuple):
    jobs: Jobs
    unit: float
    """What a cost of 1 is in the objective."""
    whole: bool
    """Whether every cost that matters is a whole number."""
    original: Array
    """Each job's index in the instance."""

    def target(self, objective: float) -> float:
        """The most that a better solution than this can cost."""
        cost = objective / self.unit
        return cost + rounding_slack(cost) - self.whole


def scale_costs(indexed: IndexedJobs, step: Fraction, objective: float) -> Scaled:
    """``objective`` is any solution's."""
    whole = bool(step) and Fraction(objective) < _EXACT * step
    unit = step if whole else Fraction(objective or 1)
    per_tick, rates = indexed.scale.step / unit, indexed.instance.rates
    rate = float(meant(rates.manufacturer) * per_tick)
    make, distribute = (times.astype(np.int64) for times in indexed.arrays[:2])
    never = Fraction(int(make.sum() + distribute.sum()) + 1)
    weights = [meant(job.weight) * meant(rates.distributor) for job in indexed.instance.jobs]
    dues = [
        min(due, never) if weight else never
        for due, weight in zip(indexed.due, weights, strict=True)
    ]
    order = sorted(
        range(indexed.count), key=lambda job: (make[job], dues[job], distribute[job], -weights[job])
    )
    rows = table(Job, indexed.count)
    rows[Job.make], rows[Job.distribute] = make[order], distribute[order]
    rows[Job.due] = [math.ceil(dues[job]) for job in order]
    rows[Job.weight] = [float(weights[job] * per_tick) for job in order]
    rows[Job.cost_when_due] = [float(weights[job] * per_tick * (-dues[job] % 1)) for job in order]
    rows[Job.shorter] = np.searchsorted(make[order], make[order]) if rate else 0
    rows[Job.predecessors] = _predecessors(rows)
    longest = int(max(make.max(), distribute.max()))
    jobs = Jobs(rows, rate, int(make.sum()), longest, float(Fraction(objective) / unit))
    return Scaled(jobs, float(unit), whole, np.array(order))


def _predecessors(rows: Table[Job]) -> Array:
    """Of two jobs with the same times, one that is as urgent and as heavy can go first.

    With nothing to make, it may also be the shorter, by Emmons's rule.
    """
    make, distribute, weight = rows[Job.make], rows[Job.distribute], rows[Job.weight]
    compare = np.equal if make.any() else np.greater_equal
    before = np.equal.outer(make, make) & compare.outer(distribute, distribute)
    before &= np.less_equal.outer(weight, weight)
    bits: Array = (np.tril(before, -1) << np.arange(len(rows), dtype=np.int64)).sum(axis=1)
    return bits


@inlined
def tardiness_cost(job: Job, end: int) -> float:
    return job.weight * (end - job.due) + job.cost_when_due if end >= job.due else 0.0


@inlined
def contains(members: int, job: int) -> bool:
    return (members >> job) & 1 == 1
