"""What every problem provides."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar, get_args

import numpy as np
from pydantic import ConfigDict, PrivateAttr

from chainsched.core.display import Displayable
from chainsched.core.records import Name, Parameters, Record
from chainsched.core.verdict import Verdict

INSTANCE_FORMAT = 1
UNLABELLED = "unlabelled"
"""The context in which a record is written without the keys that only reports use."""


def _digest(data: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class _Account:
    lines: tuple[str, ...] = field(default=(), compare=False)


class Instance(Record, Displayable):
    """The keys that every instance has. A subclass narrows ``problem`` to its own name."""

    format: Literal[1] = 1
    problem: str
    name: Name | None = None
    _account: _Account = PrivateAttr(default=_Account())

    @property
    def reading(self) -> tuple[str, ...]:
        """For an instance from a table: a line on what was read, and then any notices."""
        return self._account.lines

    def read_from(self, lines: tuple[str, ...]) -> Self:
        copy = self.model_copy()
        copy._account = _Account(lines)
        return copy

    def fingerprint(self) -> str:
        """A hash of everything but the instance's name and labels."""
        data = self.model_dump(mode="json", exclude_none=True, context=UNLABELLED)
        return _digest({key: value for key, value in data.items() if key != "name"})


class Row(Record):
    """A line of a solution. Further keys, which other programs may add, are ignored."""

    model_config = ConfigDict(extra="ignore")


class Solution(Record):
    """A list of rows, under the key ``rows_key``."""

    model_config = ConfigDict(extra="ignore")
    rows_key: ClassVar[str]

    @classmethod
    def row_type(cls) -> type[Row]:
        row_type: type[Row] = get_args(cls.model_fields[cls.rows_key].annotation)[0]
        return row_type

    @property
    def rows(self) -> tuple[Row, ...]:
        return tuple(getattr(self, self.rows_key))

    def fingerprint(self) -> str:
        return _digest(self.to_dict())


P = TypeVar("P", bound=Instance)
X = TypeVar("X")
S = TypeVar("S", bound=Solution)


@dataclass(frozen=True)
class Problem(Generic[P, X, S]):
    """A problem's types, checker, simple bound and generator."""

    name: str
    instance_type: type[P]
    solution_type: type[S]
    check: Callable[[P, S], Verdict]
    index: Callable[[P], X]
    """The instance as solvers see it. It is built once for each solve."""
    lower_bound: Callable[[X], float]
    """Quick enough to run before every method."""
    objective_step: Callable[[P], Fraction]
    """A number of which the optimum is a multiple."""
    sizes_type: type[Parameters]
    generate: Callable[[Any, np.random.Generator], P]
    """Takes an instance of ``sizes_type``."""
    find_infeasibility: Callable[[P], str | None] = lambda instance: None
    """A cause that proves the instance infeasible, where a quick test finds one."""
    notice: Callable[[P], str | None] = lambda instance: None
    """What to tell someone who solves a valid instance, and may have meant another."""
    present: Callable[[P, X, S], S] = lambda instance, indexed, solution: solution
    """A checked solution with what people read it by."""
