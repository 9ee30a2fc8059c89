"""A plan: where and when each order is made."""

from typing import ClassVar

from chainsched.core.records import Integer, Reference
from chainsched.problems.base import Row, Solution


class PlannedOrder(Row):
    order: Reference
    plant: Reference
    start: Integer
    delivery: Integer


class MultiplantSolution(Solution):
    rows_key: ClassVar[str] = "orders"
    orders: tuple[PlannedOrder, ...]
