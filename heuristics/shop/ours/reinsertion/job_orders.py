"""The orders in which a first schedule takes the jobs."""

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.reinsertion.problem_data import Layout
from chainsched.heuristics.shop.ours.reinsertion.rows import Job, Step
from chainsched.problems.tasks.calendar import FOREVER

_MOST_RANKINGS = 200
# Groups that wait for each other would lower their keys for ever.
_MOST_ROUNDS = 8
# The annealing soon tries every order of so few.
_FEW_JOBS = 8


class JobOrders:
    """Jobs come after those that they wait for, and beside those that lags tie to them."""

    def __init__(self, layout: Layout) -> None:
        tasks, steps, jobs = layout.tasks, layout.problem.steps, layout.problem.jobs[:-1]
        self._tasks, self._jobs = tasks, jobs
        self._open = np.flatnonzero(jobs[Job.first] <= jobs[Job.last])
        first = np.minimum(jobs[Job.first], jobs[Job.last])
        self._release = steps[Step.release][first].astype(float)
        self._length = (steps[Step.shortest] + steps[Step.rest])[first] + 1.0
        limit = np.minimum(steps[Step.limit] - steps[Step.shortest], steps[Step.latest_start])[
            first
        ]
        self._latest = np.where(limit < FOREVER // 2, limit, np.inf)
        self._group = jobs[Job.group]
        costly = (jobs[Job.flow] + jobs[Job.tardiness]).any()
        self.has_urgency = bool(costly) and len(self._open) > _FEW_JOBS
        pairs = ((op, later) for op in reversed(tasks.free) for later in tasks.after[op])
        by_job = ((tasks.job_of[op], tasks.job_of[later]) for op, later in pairs)
        self._assemblies = [(part, waiting) for part, waiting in by_job if part != waiting]
        self._offset = self._offsets(steps[Step.rest], steps[Step.shortest])
        pinned = [op for op, window in tasks.windows.items() if window.latest_start < FOREVER]
        self._booked = steps[Step.unblocks][first] > 0
        self._booked[[tasks.job_of[op] for op in pinned]] = True

    def _offsets(self, rest: Array, shortest: Array) -> Array:
        """Roughly how long after the others a job can start, for the lags that tie it to them."""
        tasks, length = self._tasks, self._length.tolist()

        def into_job(op: int, at_end: bool) -> float:
            return float(length[tasks.job_of[op]] - rest[op] - (0 if at_end else shortest[op]))

        arcs = [(part, waiting, length[part]) for part, waiting in reversed(self._assemblies)]
        for first, from_end, second, to_end, least in tasks.lags:
            if (one := tasks.job_of[first]) != (other := tasks.job_of[second]):
                arcs.append(
                    (one, other, into_job(first, from_end) + least - into_job(second, to_end))
                )
        offset = [0.0] * tasks.jobs
        for one, other, least in arcs * _MOST_ROUNDS:
            offset[other] = max(offset[other], offset[one] + least)
        return np.array(offset)

    def _consistent(self, keys: Array) -> Array:
        """Keys that a group shares, and that put a job before those which wait for it."""
        keys = keys.copy()
        for _ in range(_MOST_ROUNDS):
            least, before = np.full(len(keys), np.inf), keys.copy()
            for part, waiting in self._assemblies:
                apart = self._group[part] != self._group[waiting]
                keys[part] = min(keys[part], keys[waiting] - apart * self._length[part])
            np.minimum.at(least, self._group, keys)
            if ((keys := least[self._group]) == before).all():
                break
        return keys

    def by_due_date(self) -> Array:
        """Wished starts. Jobs with no due date that costs follow, the dearest to delay first."""
        jobs, tasks = self._jobs, self._tasks
        by_ratio = np.argsort(-jobs[Job.flow] / self._length, kind="stable")
        queued = np.empty(tasks.jobs)
        queued[by_ratio] = np.cumsum(self._length[by_ratio]) / len(tasks.machines)
        dated = jobs[Job.tardiness] + jobs[Job.late] + jobs[Job.earliness] > jobs[Job.flow]
        dated = (dated | (tasks.costs.max_tardiness > 0)) & (jobs[Job.due] < FOREVER)
        undated = tasks.now + queued + jobs[Job.due][dated].max(initial=0)
        starts: Array = np.where(dated, jobs[Job.due] - self._length, undated)
        return starts.clip(self._release)

    def by_urgency(self, completions: Array, look_ahead: float) -> Array:
        """Wished starts by the apparent tardiness cost, if jobs complete at these moments.

        The look-ahead is in mean lengths of a job.
        """
        jobs, length = self._jobs, self._length
        moments, starts = np.sort(completions), np.full(len(length), np.inf)
        reach, block = look_ahead * length.mean(), 1 + len(length) // _MOST_RANKINGS
        for first in range(0, len(length), block):
            slack = np.maximum(0, jobs[Job.due] - moments[first]) / reach
            rate = jobs[Job.flow] + jobs[Job.tardiness] / (1 + slack) ** 2
            urgency = np.where(self._release + length <= moments[first], rate / length, -1.0)
            chosen = np.argsort(np.where(starts < np.inf, np.inf, -urgency), kind="stable")
            times = moments[first : first + block]
            starts[chosen[: len(times)]] = times - length.mean()
        return starts.clip(self._release)

    def promoted(self, batch: Array, jobs: Array) -> Array:
        """The batch, with the groups of these jobs in front."""
        return batch[np.argsort(~np.isin(self._group[batch], self._group[jobs]), kind="stable")]

    def safest(self) -> list[int]:
        order: list[int] = np.concatenate(self.batches(self.by_due_date(), True)).tolist()
        return order

    def batches(
        self, starts: Array, deadlines_first: bool, rng: np.random.Generator | None = None
    ) -> list[Array]:
        """Jobs that are pinned or block a machine come first. With ``rng`` the order is blurred."""
        wished = np.minimum(starts, self._latest)
        urgent = self._booked | (deadlines_first & (self._latest < np.inf))
        keys = np.where(urgent, np.minimum(self._latest, FOREVER), wished)
        if rng is not None:
            keys = keys + rng.normal(0, 2 * self._length.mean(), len(keys))
        keys[self._booked & (self._latest == np.inf)] = self._tasks.now
        urgent = self._consistent(np.where(urgent, 0.0, np.inf)) < np.inf
        order = np.lexsort((keys, self._offset, self._group, self._consistent(keys)))
        order = order[np.isin(order, self._open)]
        return [order[urgent[order]], order[~urgent[order]]]
