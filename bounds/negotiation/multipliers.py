"""The prover's multipliers: an ascent on wide time buckets first, and then on narrower ones."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from chainsched.bounds.negotiation.ascent import MomentumTuning, ascend, begin
from chainsched.bounds.negotiation.completion import Completion, tabulate
from chainsched.bounds.negotiation.jobs import Job, Jobs, Scaled
from chainsched.bounds.negotiation.labels import JobLeft, Label, first_label
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.kernels.records import Table, table

# Later times have no multipliers. An optimal schedule ends at about the time of a fair one.
_HORIZON_MARGIN = 1.05


def root(jobs: Jobs, tables: Completion) -> Table[Label]:
    """The layer of the empty schedule."""
    labels = table(Label, 1)
    first_label(jobs, tables, labels[0], table(JobLeft, len(jobs.rows)))
    return labels


def completion_bounds(scaled: Scaled, makespan: float, run: Run[Any]) -> Completion:
    """The tables of the best multipliers. ``makespan`` is any fair schedule's."""
    jobs, count, tuning = scaled.jobs, len(scaled.original), run.tuning(MomentumTuning)
    horizon = math.ceil(_HORIZON_MARGIN * makespan) + 1
    width = -(-horizon // (tuning.buckets_per_job * count))
    halvings = max(0, math.floor(math.log2(horizon / width / (tuning.coarsest_per_job * count))))
    multipliers = np.zeros((2, -(-horizon // (width << halvings))))
    tables = Completion.empty(count, multipliers.shape[1] << halvings, width)

    def bound_of(multipliers: Array) -> float:
        parts = (tables.both.shape[1] - 1) // multipliers.shape[1]
        tabulate(jobs, tables, np.repeat(multipliers / parts, parts, axis=1))
        return float(root(jobs, tables)[Label.bound][0])

    best, highest = multipliers, bound_of(multipliers)
    steps = np.geomspace(tuning.first_step, tuning.last_step, halvings + 2)
    steps *= jobs.rate + jobs.rows[Job.weight].mean()
    for stage, (first, last) in zip(range(halvings, -1, -1), pairwise(steps), strict=True):
        ascent = begin(jobs, multipliers, width << stage)
        for step in np.linspace(first, last, tuning.rounds * (stage + 1)):
            if run.finished():
                return tables
            ascend(ascent, step * (width << stage), tuning)
        if (bound := bound_of(ascent.multipliers)) > highest:
            best, highest = ascent.multipliers, bound
            run.raise_bound(bound * scaled.unit, "Lagrangian")
        multipliers = np.repeat(ascent.multipliers / 2, 2, axis=1)
    bound_of(best)
    return tables
