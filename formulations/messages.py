"""What passes between a run and the solver's process."""

from typing import Any, Literal, NamedTuple

from chainsched.formulations.base import Formulation


class Request(NamedTuple):
    formulation: Formulation[Any]
    seconds: float
    nodes: int | None
    seed: int


class Update(NamedTuple):
    """A better solution, a better bound in the user's units, or both."""

    solution: Any = None
    bound: float | None = None


class Outcome(NamedTuple):
    """How a solve ended. ``objective`` is the model's own, in its units."""

    status: Literal["optimal", "infeasible", "stopped"]
    objective: float | None = None
    nodes: int = 0
