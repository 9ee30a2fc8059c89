"""Checks both sides' schedules and computes their costs. No solver calls into its parts."""

import math
from typing import NamedTuple

from chainsched.core.numbers import show, tidy
from chainsched.core.scale import Scale
from chainsched.core.verdict import Verdict
from chainsched.problems.coverage import check_coverage
from chainsched.problems.negotiation.instance import Job, Negotiation
from chainsched.problems.negotiation.solution import NegotiationSolution
from chainsched.problems.overlaps import overlaps


class _Span(NamedTuple):
    job: str
    start: float
    end: float

    def __str__(self) -> str:
        return f'job "{self.job}" ({show(self.start)} to {show(self.end)})'


def check(instance: Negotiation, solution: NegotiationSolution) -> Verdict:
    jobs = {job.name: job for job in instance.jobs}
    violations = list(check_coverage(jobs, (r.job for r in solution.jobs), lambda n: f'job "{n}"'))
    rows = [row for row in solution.jobs if row.job in jobs]
    made = [_Span(r.job, r.make_start, r.make_start + jobs[r.job].make) for r in rows]
    sent = [
        _Span(r.job, r.distribute_start, r.distribute_start + jobs[r.job].distribute) for r in rows
    ]
    scale = instance.time_scale()
    tolerance = scale.tolerance(max((abs(span.end) for span in sent), default=0))

    for making, sending in zip(made, sent, strict=True):
        if making.start < -tolerance:
            violations.append(f"{making} is made before time 0")
        if sending.start < making.end - tolerance:
            violations.append(f"{sending} is distributed before it is made, at {show(making.end)}")
    for side, spans in (("manufacturer", made), ("distributor", sent)):
        violations += (f"{a} overlaps {b} at the {side}" for a, b in overlaps(spans, tolerance))
    if violations:
        return Verdict(violations=tuple(violations))

    completion = math.fsum(
        scale.snapped(span.start, len(rows)) + scale.ticks(jobs[span.job].make) for span in made
    )
    delays = {
        span.job: _delay(jobs[span.job], scale.snapped(span.start, 2 * len(rows)), scale)
        for span in sent
        if span.end > jobs[span.job].due - scale.tick - tolerance
    }
    tardiness = math.fsum(jobs[name].weight * delay for name, delay in delays.items())
    costs = {
        "manufacturer": instance.rates.manufacturer * scale.units(completion),
        "distributor": instance.rates.distributor * tardiness,
    }
    details = {
        "costs": {side: tidy(cost) for side, cost in costs.items()},
        "late_jobs": sum(delay > 0 for delay in delays.values()),
    }
    return Verdict(sum(costs.values()), (), details)


def _delay(job: Job, start: float, scale: Scale) -> float:
    """Exact for a start on a tick, since even the least lateness counts under a large weight."""
    latest_start = scale.position(job.due) - scale.ticks(job.distribute)
    delay = float(start - latest_start) * scale.tick
    forgiven = 0 if isinstance(start, int) else 4 * math.ulp(job.due)
    return delay if delay > forgiven else 0.0
