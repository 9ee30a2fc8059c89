"""The checkers' sums of the objective's terms, in exact fractions."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any

from chainsched.core.fractions import meant
from chainsched.core.numbers import tidy
from chainsched.core.scale import Scale
from chainsched.problems.shop.parts import LATENESS_TERMS, Job
from chainsched.problems.shop.solution import ScheduledOperation


class Terms:
    """``setups`` is the time of the set-ups that count, in ticks, and ``cost`` that of the modes.

    Each is None if the shop has none.
    """

    def __init__(
        self,
        jobs: Sequence[Job],
        rows: Sequence[ScheduledOperation],
        scale: Scale,
        setups: int | None = None,
        any_order: bool = False,
        cost: Fraction | None = None,
    ) -> None:
        self._jobs, self._scale = jobs, scale
        self._optional = ["setup_time"] * (setups is not None) + ["cost"] * (cost is not None)
        last = {r.job: r for r in sorted(rows, key=lambda r: r.end if any_order else r.step)}
        self._complete = [
            Fraction(scale.snapped(last[job.name].end, len(rows)))
            + scale.ticks(job.operations[-1].wait)
            for job in jobs
        ]
        lateness = [self._lateness(*pair) for pair in zip(jobs, self._complete, strict=True)]
        self._late = [max(Fraction(), late) for late in lateness]
        early = ((job, -late) for job, late in zip(jobs, lateness, strict=True) if late < 0)
        weights = [meant(job.weight) for job in jobs]
        tardy = [(weight, late) for weight, late in zip(weights, self._late, strict=True) if late]
        flows = zip(weights, jobs, self._complete, strict=True)
        in_ticks = {
            "makespan": max(self._complete),
            "tardiness": sum(weight * late for weight, late in tardy),
            "max_tardiness": max((weight * late for weight, late in tardy), default=0),
            "flow_time": sum(w * (end - scale.ticks(job.release)) for w, job, end in flows),
            "setup_time": setups or 0,
            "earliness": sum(meant(job.weight_if_early) * ticks for job, ticks in early),
        }
        self._values = {term: scale.step * ticks for term, ticks in in_ticks.items()}
        self._values["late_jobs"] = sum((weight for weight, _ in tardy), Fraction())
        self._values["cost"] = cost or Fraction()

    def _lateness(self, job: Job, complete: Fraction) -> Fraction:
        scale = self._scale
        if job.due is None:
            return Fraction()
        due = scale.position(job.due) if scale.exact else scale.ticks_up(job.due)
        return complete - due

    def weighted(self, weights: Mapping[str, float]) -> float:
        total = sum((meant(w) * self._values[term] for term, w in weights.items()), Fraction())
        return int(total) if total.denominator == 1 else float(total)

    def details(self, named: Collection[str] = ()) -> dict[str, Any]:
        """Every term that applies or is named, and a row for each job."""
        has_dues = any(job.due is not None for job in self._jobs)
        terms = ["makespan", *LATENESS_TERMS * has_dues, "flow_time", *self._optional]
        step = self._scale.step
        rows = [
            {"job": job.name, "completion": tidy(float(end * step))}
            | ({"due": job.due, "tardiness": tidy(float(late * step))} if has_dues else {})
            for job, end, late in zip(self._jobs, self._complete, self._late, strict=True)
        ]
        return {term: tidy(float(self._values[term])) for term in (*terms, *named)} | {"jobs": rows}
