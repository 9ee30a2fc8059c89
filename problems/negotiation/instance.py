"""The negotiation instance."""

from typing import Literal, Self

from pydantic import Field, model_validator

from chainsched.core.records import Amount, Name, Record, require_unique
from chainsched.core.scale import Scale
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
        self.time_scale().require_countable(sum(self._times()), "jobs")
        return self

    def time_scale(self) -> Scale:
        """Due dates may lie between its ticks."""
        times = self._times()
        return Scale.fitting(times, sum(times))

    def _times(self) -> list[float]:
        return [time for job in self.jobs for time in (job.make, job.distribute)]
