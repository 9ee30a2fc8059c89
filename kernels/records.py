"""Tables whose columns are declared in a class, so that mypy checks them in kernels and in Python.

A table is a NumPy structured array. ``steps[3].release`` is a value inside a kernel, and
``steps[Step.release]`` is a column in Python.
"""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar, cast, overload

import numpy as np

from chainsched.core.numbers import Array

T = TypeVar("T")


class Column(str, Generic[T]):
    """On the class of a row it is the column's name, and on a row the value."""

    @overload
    def __get__(self, row: None, owner: type) -> Self: ...
    @overload
    def __get__(self, row: "Row", owner: type) -> T: ...
    def __get__(self, row: object, owner: type) -> Any:
        return str(self)

    def __set__(self, row: "Row", value: T) -> None:
        raise TypeError("rows are made by `table` and `record`")


Whole = Column[int]
Real = Column[float]


class Row:
    """A subclass lists its columns as `Whole` or `Real`. It is never instantiated."""

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        kinds = inspect.get_annotations(cls)
        formats = [(name, {Whole: "i8", Real: "f8"}[kind]) for name, kind in kinds.items()]
        cls.dtype = np.dtype(formats, align=True)
        for name in kinds:
            setattr(cls, name, Column(name))


R = TypeVar("R", bound=Row, covariant=True)


class Table(Protocol[R]):
    @overload
    def __getitem__(self, row: int, /) -> R: ...
    @overload
    def __getitem__(self, column: Column[Any], /) -> Array: ...
    @overload
    def __getitem__(self, rows: slice | Array, /) -> "Table[R]": ...
    @overload
    def __setitem__(self, column: Column[Any], values: object, /) -> None: ...
    @overload
    def __setitem__(
        self, rows: slice, values: "Sequence[tuple[float, ...]] | Table[Row]", /
    ) -> None: ...
    @overload
    def __setitem__(self, row: int, values: Row, /) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[R]: ...


class Grid(Protocol[R]):
    """Tables of one length, one after another."""

    def __getitem__(self, index: int, /) -> Table[R]: ...


def table(kind: type[R], rows: int) -> Table[R]:
    """Zeros."""
    return cast(Table[R], np.zeros(rows, kind.dtype))


def grid(kind: type[R], tables: int, rows: int) -> Grid[R]:
    return cast(Grid[R], np.zeros((tables, rows), kind.dtype))


def record(kind: type[R]) -> R:
    """One row of zeros, for counters that kernels and Python both read and change by name."""
    if taken := [name for name in kind.dtype.names or () if hasattr(np.record, name)]:
        raise TypeError(f"NumPy's own {taken[0]} would hide the column of that name")
    return cast(R, np.zeros(1, kind.dtype).view(np.recarray)[0])
