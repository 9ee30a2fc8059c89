"""Where and when each task is done."""

from typing import ClassVar

from chainsched.core.records import Number, Reference
from chainsched.problems.base import Row, Solution


class ScheduledTask(Row):
    order: Reference
    task: Reference
    resource: Reference
    start: Number
    end: Number


class CustomizationSolution(Solution):
    rows_key: ClassVar[str] = "tasks"
    tasks: tuple[ScheduledTask, ...]
