"""What a checker says about a solution."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Verdict:
    """The recomputed objective of a feasible solution, or every violation of an infeasible one.

    ``tie_break`` ranks solutions of equal objective, lowest first.
    """

    objective: float | None = None
    violations: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    tie_break: tuple[float, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.violations
