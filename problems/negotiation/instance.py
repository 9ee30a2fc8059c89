"""The negotiation instance."""

from typing import Literal, Self

from pydantic import Field, model_validator

from chainsched.core.numbers import Scale
from chainsched.core.records import Amount, Name, Record, require_unique
from chainsched.problems.base import Instance

MAX_JOBS = 20_000


class Rates(Record):
    """The cost of a unit of total completion time, and of a unit of weighted tardiness."""

    manufacturer: Amount = 1
    distributor: Amount = 1


class Job(Record):
    name: Name
    make: Amount
    distribute: Amount
    due: Amount
    weight: Amount = 1


class Negotiation(Instance):
    """Jobs to sequence at a manufacturer and then at a distributor, at the least joint cost."""

    problem: Literal["negotiation"] = "negotiation"
    rates: Rates = Field(default_factory=Rates)
    jobs: tuple[Job, ...] = Field(min_length=1, max_length=MAX_JOBS)

    @model_validator(mode="after")
    def _validate(self) -> Self:
        require_unique((job.name for job in self.jobs), "job", "jobs")
        total = sum(job.make + job.distribute for job in self.jobs)
        self.time_scale().require_countable(total, "jobs")
        return self

    def time_scale(self) -> Scale:
        return Scale.fitting(time for job in self.jobs for time in (job.make, job.distribute))
