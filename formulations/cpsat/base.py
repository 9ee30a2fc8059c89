"""What passes between a run and CP-SAT's process."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

if TYPE_CHECKING:
    from chainsched.formulations.cpsat.builder import Builder

S = TypeVar("S")

Expression = Any
"""A whole number, a variable, or a linear expression of variables."""
Values = Callable[[Expression], int]


class CpFormulation(ABC, Generic[S]):
    """A recipe for a CP-SAT model. It is pickled to the solver's process and built there."""

    infeasibility: str | None = None
    """How to say that the model has no solution, in the problem's own words."""

    @abstractmethod
    def start(self) -> S | None:
        """The solution that the model is hinted with."""

    def is_whole(self, best: S | None) -> bool:
        """Whether the model has an optimal solution, if there is one, so that its bounds hold."""
        return True

    @abstractmethod
    def size(self) -> int:
        """About how many variables and constraints the model has, found without building it."""

    @abstractmethod
    def build(self, model: "Builder") -> None: ...

    @abstractmethod
    def decode(self, value: Values) -> S: ...


class Request(NamedTuple):
    formulation: CpFormulation[Any]
    seconds: float
    step: Fraction
    """Every cost in the model is a multiple of this, or it is 0."""
    parameters: Mapping[str, Any]
    """CP-SAT's own."""
    hinted: bool
    """Whether the formulation has a start, without which its hints mean nothing."""
