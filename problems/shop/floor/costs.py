"""The objective as solvers see it: what a tick of each thing costs."""

import math
from collections.abc import Sequence
from fractions import Fraction

from chainsched.core.fractions import common_step, meant, step_of
from chainsched.core.scale import Scale
from chainsched.problems.shop.features import FLOOR, takes
from chainsched.problems.shop.floor.calendar import FOREVER
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import DUE_TERMS, TERMS


@takes(*FLOOR)
def objective_step(shop: Shop) -> Fraction:
    tick, weight = floor_scale(shop).step, step_of(job.weight for job in shop.jobs)
    steps = {"makespan": tick, "setup_time": tick, "late_jobs": weight}
    return common_step(
        meant(rate) * steps.get(term, tick * weight) for term, rate in shop.weights().items()
    )


class Costs:
    """Rates are by the tick, but for that of a late job. A job with no due is due `FOREVER`."""

    def __init__(self, shop: Shop, scale: Scale) -> None:
        named = shop.weights()
        rates = {
            term: float(meant(named.get(term, 0)) * (1 if term == "late_jobs" else scale.step))
            for term in TERMS
        }
        self.makespan, self.setup_time = rates["makespan"], rates["setup_time"]
        self.tardiness, self.max_tardiness = rates["tardiness"], rates["max_tardiness"]
        self.late_jobs, self.flow_time = rates["late_jobs"], rates["flow_time"]
        self.weight = [float(meant(job.weight)) for job in shop.jobs]
        self.release = [scale.ticks(job.release) for job in shop.jobs]
        counts = not named.keys().isdisjoint(DUE_TERMS)
        self.due = [
            scale.ticks_up(job.due) if counts and job.due is not None else FOREVER
            for job in shop.jobs
        ]

    def of_job(self, job: int, complete: int) -> float:
        """The job's part in the terms that are sums."""
        late = max(0, complete - self.due[job])
        flow = self.flow_time * (complete - self.release[job])
        return self.weight[job] * (self.tardiness * late + self.late_jobs * (late > 0) + flow)

    def worst(self, complete: Sequence[int]) -> float:
        """The largest weighted tardiness."""
        jobs = zip(self.weight, complete, self.due, strict=True)
        return max(weight * max(0, end - due) for weight, end, due in jobs)

    def total(self, complete: Sequence[int], setups: int) -> float:
        sums = math.fsum(self.of_job(job, end) for job, end in enumerate(complete))
        largest = self.makespan * max(complete) + self.max_tardiness * self.worst(complete)
        return sums + largest + self.setup_time * setups
