"""A shop schedule, in the user's names and units."""

import numbers
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainValidator, model_serializer

from chainsched.core.records import AS_IS, Integer, Number, Reference
from chainsched.problems.base import Row, Solution


def _or_none(*kinds: type) -> PlainValidator:
    """Another program may use the same key for something else, which is then ignored."""

    def validate(value: Any) -> Any:
        return value if type(value) in kinds else None

    return PlainValidator(validate)


def _whole_or_none(value: Any) -> int | None:
    numeric = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return int(value) if numeric and value % 1 == 0 else None


_Text = Annotated[str | None, _or_none(str), AS_IS]
_Time = Annotated[float | None, _or_none(int, float), AS_IS]

ROW_EXTRAS = ("code", "order", "setup_start", "work", "start_date", "end_date")
"""What a result adds for its readers and for rescheduling. No checker looks at these."""


class ScheduledOperation(Row):
    """``step`` is the operation's place in its job's list, and ``mode`` a place in its modes.

    They and ``machine`` count from 1. A mode that takes no machine has None for cell and machine.
    """

    job: Reference
    step: Integer
    cell: Reference | None
    machine: Integer | None
    start: Number
    end: Number
    mode: Annotated[int | None, PlainValidator(_whole_or_none), AS_IS] = None
    code: _Text = Field(default=None, repr=False)
    order: _Text = Field(default=None, repr=False)
    setup_start: _Time = Field(default=None, repr=False)
    work: _Time = Field(default=None, repr=False)
    start_date: _Text = Field(default=None, repr=False)
    end_date: _Text = Field(default=None, repr=False)

    @model_serializer(mode="wrap")
    def _without_empty_extras(self, serialise: Any) -> Any:
        data = {key: value for key, value in serialise(self).items() if value is not None}
        if self.cell is None or self.machine is None:
            return dict.fromkeys(("job", "step", "cell", "machine")) | data
        return data

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        return (pair for pair in super().__repr_args__() if pair != ("mode", None))


class ShopSolution(Solution):
    rows_key: ClassVar[str] = "operations"
    operations: tuple[ScheduledOperation, ...]
