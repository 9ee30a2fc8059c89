"""When each job starts on each side."""

from typing import ClassVar

from chainsched.core.records import Number, Reference
from chainsched.problems.base import Row, Solution


class ScheduledJob(Row):
    job: Reference
    make_start: Number
    distribute_start: Number


class NegotiationSolution(Solution):
    rows_key: ClassVar[str] = "jobs"
    jobs: tuple[ScheduledJob, ...]
