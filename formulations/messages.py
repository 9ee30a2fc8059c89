"""What passes between a run and the solver's process."""

from fractions import Fraction
from typing import Any, Literal, NamedTuple

from chainsched.formulations.base import Formulation


class Cut(NamedTuple):
    """A row, by its variables' names, that every solution cheaper than ``bound`` meets."""

    terms: tuple[tuple[str, float], ...]
    least: float
    bound: float


class Request(NamedTuple):
    formulation: Formulation[Any]
    seconds: float
    nodes: int | None
    seed: int
    step: Fraction
    """The optimum is a multiple of this, or 0 where nothing is known."""
    cuts: tuple[Cut, ...] | None
    """None unless the bounds will be believed."""
    solver: tuple[str, dict[str, Any]] | None = None
    """Another Pyomo solver's name and options, in place of HiGHS."""


class Update(NamedTuple):
    """A better solution, a better bound in the user's units, or both."""

    solution: Any = None
    bound: float | None = None


class Outcome(NamedTuple):
    """How a solve ended. ``cut`` rules out HiGHS's optimum, should that not settle the matter."""

    status: Literal["optimal", "infeasible", "stopped"]
    cut: Cut | None = None
