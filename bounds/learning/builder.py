"""Collects the variables, edges and clauses of a model, whole arrays of them at a time."""

import numpy as np

from chainsched.bounds.learning.clauses import given_clauses
from chainsched.bounds.learning.edges import Edges
from chainsched.bounds.learning.literals import LARGEST_VALUE, ONE
from chainsched.core.numbers import Array

Column = Array | int


def at_least(views: Column, values: Column) -> Array:
    return np.asarray(values * ONE + views)


def at_most(views: Column, values: Column) -> Array:
    return at_least(views ^ 1, -values)


class Builder:
    def __init__(self) -> None:
        self.variables = 1
        self._integers = [np.zeros(0, np.int64)]
        self._edges = [np.zeros((4, 0), np.int64)]
        self._clauses = [np.zeros(0, np.int64)]

    def _new(self, count: int) -> Array:
        self.variables += count
        return 2 * np.arange(self.variables - count, self.variables)

    def booleans(self, count: int) -> Array:
        """The literals that so many new 0-1 variables are 1."""
        return self._new(count) + ONE

    def integers(self, count: int) -> Array:
        """The views of so many new variables. They need bounds before anything reads them."""
        self._integers.append(views := self._new(count))
        return views

    def between(self, least: Array, most: Column) -> Array:
        """New integers with these bounds."""
        views = self.integers(len(least))
        self.add_clauses(np.append(at_least(views, least), at_most(views, most)))
        return views

    def add_edges(self, source: Column, target: Column, gap: Column, guard: Column) -> None:
        columns = np.broadcast_arrays(source, target, gap, guard)
        self._edges.append(np.array(columns, np.int64).reshape(4, -1))

    def add_clauses(self, *columns: Column) -> None:
        """A clause for each row of the columns."""
        rows = np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns)])
        self._clauses.append(given_clauses(rows))

    def add_clause(self, *parts: Column) -> None:
        self._clauses.append(given_clauses(np.hstack(parts)[None]))

    def edges(self) -> Array:
        """The rows are the sources, targets, gaps and guards."""
        return np.ascontiguousarray(np.hstack(self._edges))

    def finish(self) -> tuple[Edges, Array, Array]:
        """The edges, the clauses, and each view's strongest literal before anything is known."""
        values, integers = np.tile([0, -1], self.variables), np.concatenate(self._integers)
        values[0], values[integers], values[integers + 1] = (
            1,
            -LARGEST_VALUE - 1,
            -LARGEST_VALUE - 1,
        )
        edges = Edges.of(len(values), *self.edges())
        return edges, np.concatenate(self._clauses), at_least(np.arange(len(values)), values)
