"""A shop schedule for each supplier."""

from typing import ClassVar

from chainsched.core.records import Reference
from chainsched.problems.base import Solution
from chainsched.problems.shop.solution import ScheduledOperation


class SuppliedOperation(ScheduledOperation):
    supplier: Reference


class SuppliersSolution(Solution):
    rows_key: ClassVar[str] = "operations"
    operations: tuple[SuppliedOperation, ...]
