"""A shop schedule, in the user's names and units."""

from typing import ClassVar

from chainsched.core.records import Integer, Number, Reference
from chainsched.problems.base import Row, Solution


class ScheduledOperation(Row):
    """``step`` is the operation's place in its job's list. It and ``machine`` count from 1."""

    job: Reference
    step: Integer
    cell: Reference
    machine: Integer
    start: Number
    end: Number


class ShopSolution(Solution):
    rows_key: ClassVar[str] = "operations"
    operations: tuple[ScheduledOperation, ...]
