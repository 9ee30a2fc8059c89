"""A schedule as solvers see it, in ticks."""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array


class Assignment(NamedTuple):
    """When and on which machine an operation runs."""

    start: int
    end: int
    machine: int
    operation: int


class Timetable(NamedTuple):
    """Each operation's machine, and its start and end in ticks."""

    machine: Array
    start: Array
    end: Array
    mode: Array | None = None
    """Its place in `TaskModel.modes`. None will do where each machine implies the mode."""

    @property
    def makespan(self) -> int:
        return int(self.end.max())

    def order(self) -> Array:
        """The operations in an order that respects every job and every machine."""
        return np.argsort(self.start + self.end, kind="stable")
