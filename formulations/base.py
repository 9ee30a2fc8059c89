"""What the HiGHS runner needs to know about a model."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from chainsched.core.errors import ModelTooLargeError

S = TypeVar("S")

Model = Any
"""A Pyomo ``ConcreteModel``."""

MAX_MODEL_SIZE = 1_000_000


class _LazyPyomo:
    """``pyomo.environ``, imported on first use: only the solver's process builds models."""

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module("pyomo.environ"), name)


pyo: Any = _LazyPyomo()


class Exclusion(NamedTuple):
    """No solution costs less than ``bound`` while all of these 0-1 expressions are 1."""

    bound: float
    decisions: list[Any]


class Naming(NamedTuple):
    """A variable or expression as users see it. Its value is ``origin + unit *`` the model's."""

    name: str
    component: Any
    indices: Callable[..., tuple[Any, ...]] = lambda *numbers: numbers
    unit: float = 1.0
    origin: float = 0.0


class Formulation(ABC, Generic[S]):
    """A recipe for a Pyomo model. It is pickled to the solver's process and built there."""

    infeasibility: str | None = None
    """How to say that the model has no solution, in the problem's own words."""
    trusts_presolve = True
    """Whether an optimum that presolve had a part in is a proof, where there is no start."""

    @abstractmethod
    def size(self) -> int:
        """About how many variables and constraints the model has, found without building it."""

    @abstractmethod
    def build(self) -> Model:
        """The model for HiGHS, with its objective in the user's units."""

    @abstractmethod
    def decode(self, model: Model) -> S | None:
        """The solution that the variables' values describe, rebuilt free of solver tolerances.

        There may be none, if only rounding or a tolerance let the values pass.
        """

    def export(self) -> Model:
        """The model for a file, in which nothing is rounded."""
        return self.build()

    def loosen(self, horizon: float | None) -> None:
        """Drop what holds only for this objective and these rows, so that more may be added."""
        return

    def namings(self, model: Model) -> Iterable[Naming]:
        return ()

    def as_timed(self, model: Model) -> S | None:
        """Like `decode`, but with the variables' own times, which added rows may have delayed."""
        return self.decode(model)

    def warm_start(self, model: Model) -> bool:
        """Set the variables to a known solution, and say whether there is one."""
        return False

    def exclude(self, model: Model) -> Exclusion | None:
        """Work out exactly what the variables' decisions cost, and set their times to match."""
        return None


class HasSize(Protocol):
    def size(self) -> int: ...


def require_buildable(formulation: HasSize) -> None:
    size = formulation.size()
    if size > MAX_MODEL_SIZE:
        raise ModelTooLargeError(
            f"the exact model would have about {size:,} variables and constraints, and the limit "
            f"is {MAX_MODEL_SIZE:,}; the methods auto, search and lns solve instances of this size"
        )


def add_constraints(model: Model, pieces: Mapping[str, Iterable[Any]]) -> None:
    """Add each piece of a model under its name. A row that holds trivially is left out."""
    for name, rows in pieces.items():
        model.add_component(name, constraints := pyo.ConstraintList())
        for row in rows:
            if row is not True:
                constraints.add(pyo.Constraint.Infeasible if row is False else row)


def either_order(
    before: Any, first: int, second: int, meetings: Iterable[Any] | None
) -> Generator[Any, None, tuple[Any, Any]]:
    """Yield the rows that order two rivals, and return the switches for either way round.

    Each of ``meetings`` is 2 where both use some machine. None means that they always meet.
    """
    forward = before[first, second]
    if meetings is None:
        return forward, 1 - forward
    backward = before[second, first]
    yield forward + backward <= 1
    for both in meetings:
        yield forward + backward >= both - 1
    return forward, backward


def chosen(variable: Any) -> bool:
    """Whether a binary variable is 1."""
    return bool((variable.value or 0) > 0.5)


def in_ticks(variable: Any, unit: float) -> float:
    """A time's value, as a whole number where only a solver's tolerance keeps it from being one."""
    ticks = float(variable.value * unit)
    return round(ticks) if abs(ticks - round(ticks)) < 1e-4 * unit else ticks
