"""The outcome of one solve."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from chainsched.core.display import Displayable
from chainsched.core.frames import frame_of
from chainsched.core.incumbent import TracePoint, relative_gap
from chainsched.core.numbers import show

RESULT_FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Result(Displayable):
    """A checked solution, a valid bound, and what is needed to repeat the run."""

    problem: str
    method: str
    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    seed: int
    solution: Any = field(repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    time_limit: float | None = None
    iterations: int | None = None
    workers: int = 1
    parameters: dict[str, Any] = field(default_factory=dict, repr=False)
    interrupted: bool = False
    instance_name: str | None = None
    instance_hash: str = field(default="", repr=False)
    start_hash: str | None = field(default=None, repr=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    instance: Any = field(default=None, repr=False, compare=False)
    """What was solved, for charts. It is not stored in the result's file."""
    reading: Sequence[str] = field(default=(), repr=False, compare=False)
    """What was read, if the instance came from a table."""

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            "problem": self.problem,
            "method": self.method,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "seconds": self.seconds,
            "seed": self.seed,
            "time_limit": self.time_limit,
            "iterations": self.iterations,
            "workers": self.workers,
            "parameters": self.parameters,
            "interrupted": self.interrupted,
            "instance_name": self.instance_name,
            "instance_hash": self.instance_hash,
            "start_hash": self.start_hash,
            "versions": self.versions,
            "solution": None if self.solution is None else self.solution.to_dict(),
            "details": self.details,
            "trace": [point._asdict() for point in self.trace],
        } | ({"reading": list(self.reading)} if self.reading else {})

    def to_frame(self) -> Any:
        """The solution's rows as a pandas DataFrame, which is empty if there is no solution."""
        return frame_of(self.solution.to_dict()[self.solution.rows_key] if self.solution else ())

    def summary(self) -> dict[str, str]:
        """The headline facts as labelled text."""
        name = f"{self.instance_name} ({self.problem})" if self.instance_name else self.problem
        return {
            "instance": name,
            "method": self.method,
            "status": self.status + (" (interrupted)" if self.interrupted else ""),
            "objective": show(self.objective),
            "bound": show(self.bound),
            "gap": "-" if self.gap is None else show_gap(self.gap),
            "seconds": f"{self.seconds:.2f}",
        }

    def __str__(self) -> str:
        return "\n".join(f"{label:<10} {text}" for label, text in self.summary().items())


def show_gap(gap: float) -> str:
    """A gap as a percentage. Only a closed gap reads as zero."""
    return "<0.01%" if 0 < gap < 1e-4 else f"{gap:.2%}"
