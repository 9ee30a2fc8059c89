"""The objective as solvers see it: what a tick of each thing costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The lists are by job. Rates are by the tick, but for that of a late job."""

    weight: list[float]
    release: list[int]
    due: list[int]
    """A job with no due date is due `FOREVER`."""
    due_early: Sequence[float] = ()
    """If due dates fall between ticks, how far before `due`."""
    makespan: float = 0.0
    tardiness: float = 0.0
    max_tardiness: float = 0.0
    late_jobs: float = 0.0
    flow_time: float = 0.0
    setup_time: float = 0.0
    earliness: Sequence[float] = ()
    """By job, with its weight. Empty unless some job costs something for being early."""

    @property
    def regular(self) -> "Costs":
        """Without earliness, so that an earlier completion never costs more."""
        return replace(self, earliness=()) if self.earliness else self

    def of_job(self, job: int, complete: int) -> float:
        """The job's part in the terms that are sums."""
        late = max(0, complete - self.due[job] + (self.due_early[job] if self.due_early else 0))
        flow = self.flow_time * (complete - self.release[job])
        early = self.earliness[job] * max(0, self.due[job] - complete) if self.earliness else 0
        rising = self.tardiness * late + self.late_jobs * (late > 0) + flow
        return self.weight[job] * rising + early

    def worst(self, complete: Sequence[int]) -> float:
        """The largest weighted tardiness."""
        jobs = zip(self.weight, complete, self.due, strict=True)
        return max(weight * max(0, end - due) for weight, end, due in jobs)

    def total(self, complete: Sequence[int], setups: int) -> float:
        sums = math.fsum(self.of_job(job, end) for job, end in enumerate(complete))
        largest = self.makespan * max(complete) + self.max_tardiness * self.worst(complete)
        return sums + largest + self.setup_time * setups
