"""`verify`: is a solution from any program feasible, and how far from optimal can it be?"""

import math
from dataclasses import dataclass, field
from typing import Any

from chainsched.api.solving import seek_proof
from chainsched.core.incumbent import SIMPLE_BOUND, relative_gap
from chainsched.core.numbers import round_up, rounding_slack, show, tidy
from chainsched.core.result import show_gap
from chainsched.formats.reading import as_instance
from chainsched.formats.results import solution_and_claim
from chainsched.problems.registry import problem_named


@dataclass(frozen=True)
class Verification:
    """The checker's findings. It is true when the solution is feasible."""

    objective: float | None
    bound: float | None
    violations: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    best_objective: float | None = None
    """With ``prove``: the best objective that was reached, starting from this solution."""
    notes: tuple[str, ...] = ()
    bound_source: str | None = None

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.feasible

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    @property
    def optimal(self) -> bool:
        """Whether the solution is proven optimal."""
        return self.gap == 0

    def __str__(self) -> str:
        if self.gap is None:
            count = f"{len(self.violations)} violation{'s' * (len(self.violations) > 1)}"
            return "\n".join([f"infeasible: {count}", *(f"- {text}" for text in self.violations)])
        lines = [
            "feasible and optimal" if self.optimal else "feasible",
            f"objective  {show(self.objective)}",
            f"bound      {show(self.bound)}",
            f"gap        {show_gap(self.gap)}",
        ]
        if self.bound_source != SIMPLE_BOUND:
            lines.append(f"bound from {self.bound_source}")
        return "\n".join([*lines, *self.notes])


def verify(
    instance: Any, solution: Any, *, prove: bool = False, time_limit: float | None = None
) -> Verification:
    """Check a solution: an object, a result, a dictionary, a list of rows, or a file of those.

    With ``prove`` the provers and the search run too, for up to ``time_limit`` seconds.
    """
    instance = as_instance(instance)
    problem = problem_named(instance.problem)
    solution, claimed = solution_and_claim(instance, solution)
    verdict = problem.check(instance, solution)
    if verdict.objective is None:
        return Verification(None, None, verdict.violations)

    objective, step, best = tidy(verdict.objective), problem.objective_step(instance), None
    bound = round_up(problem.lower_bound(problem.index(instance)), step)
    slack = rounding_slack(objective, step)
    optimal = bound >= verdict.objective - slack
    notes, source = [], SIMPLE_BOUND
    # Six decimals are forgiven, but not where they would be most of the objective.
    forgiven = min(1e-6, objective / 1000)
    if claimed is not None and not math.isclose(claimed, objective, rel_tol=1e-6, abs_tol=forgiven):
        notes.append(
            f"The result states the objective {show(claimed)}, which is not its solution's."
        )
    if prove:
        proof = seek_proof(instance, time_limit, solution)
        best, bound, source = proof.objective, proof.bound or 0, proof.details["bound_source"]
        beaten = best is not None and best < objective - slack
        optimal = proof.status == "optimal" and not beaten
        if beaten:
            kind = "the optimum is" if proof.status == "optimal" else "the search found"
            notes.append(f"Not optimal: {kind} {show(best)}.")
        elif not optimal:
            reason = proof.details.get("unproven")
            notes.append(
                f"Not proven: {reason}." if reason else "Not proven within the time limit."
            )
    bound = objective if optimal else min(tidy(bound), math.nextafter(objective, 0))
    return Verification(objective, bound, (), verdict.details, best, tuple(notes), source)
