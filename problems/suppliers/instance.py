"""The suppliers instance."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from chainsched.core.errors import InputError, unknown
from chainsched.core.records import Amount, Count, Name
from chainsched.problems.base import Instance
from chainsched.problems.shop.instance import Routing, Shop, require_countable
from chainsched.problems.shop.parts import Job, Operation, WithFloorKeys, floor_keys_of, job_place
from chainsched.problems.shop.validation import validate_cells, validate_choices, validate_jobs
from chainsched.problems.tasks.features import REPORTING, Features, refuse_features

MAX_SUPPLIERS = 200

_OWNER = "suppliers keeps to the makespan, and"
_ONE_ROUTE = '"permutation" needs all jobs to pass the same cells of a supplier in the same order'


class SupplierJob(Job):
    supplier: Name | None = None
    """Where the job is ordered today. Any job may move."""


class Suppliers(Instance, WithFloorKeys):
    """Jobs to share between suppliers and schedule there, to the least largest makespan."""

    problem: Literal["suppliers"] = "suppliers"
    routing: Routing = "fixed"
    tolerance: Amount = 0.04
    permutation: StrictBool = False
    """Whether each supplier's machines take its jobs in one order."""
    suppliers: dict[Name, dict[Name, Count]] = Field(min_length=1, max_length=MAX_SUPPLIERS)
    jobs: tuple[SupplierJob, ...] = Field(min_length=1)

    labels: ClassVar[tuple[str, ...]] = ()
    floor_defaults: ClassVar[dict[str, Any]] = {"permutation": False}

    @model_validator(mode="before")
    @classmethod
    def _refuse_floor_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            given = {key: key for key in Shop.floor_defaults if key in data}
            refuse_features(given, cls.floor_defaults, _OWNER)
        return data

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.tolerance > 1:
            raise InputError(f"must be a share such as 0.04, found {self.tolerance}", "tolerance")
        for name, cells in self.suppliers.items():
            validate_cells(cells, f"suppliers.{name}")
        validate_jobs(self.jobs, self.pooled_cells())
        refuse_features(dict(floor_keys_of(self.jobs)), REPORTING, _OWNER)
        require_countable(self.jobs)
        validate_choices(self.jobs, self.pooled_cells(), "suppliers")
        for index, job in enumerate(self.jobs):
            place = f'jobs[{index}] "{job.name}"'
            if job.supplier is not None and job.supplier not in self.suppliers:
                raise InputError(unknown("supplier", job.supplier, self.suppliers), place)
            if not any(self.can_make(name, job) for name in self.suppliers):
                lacks = (f'"{name}" lacks "{self._lacking(name, job)}"' for name in self.suppliers)
                cause = f'no supplier can make job "{job.name}": {", ".join(lacks)}'
                raise InputError(cause, place)
        if self.routing == "open":
            refuse_features(self.features(), (), "open routing")
        if self.permutation:
            unlike = {tuple(cells.items()): name for name, cells in self.suppliers.items()}
            for name in unlike.values():
                self._validate_flow_shop(name)
            self._require_equal_steps()
        return self

    def _validate_flow_shop(self, supplier: str) -> None:
        cells = self.suppliers[supplier]
        first: tuple[str, list[str]] | None = None
        for index, job in enumerate(self.jobs):
            if not self.can_make(supplier, job):
                continue
            route = [cell for step in job.operations for cell in step.times if cell in cells]
            first = first or (job.name, route)
            if len(route) > len(job.operations):
                fault = "a step of this one has a choice of cells"
            elif len(set(route)) < len(route):
                fault = f"this one passes a cell twice: {', '.join(route)}"
            elif route != first[1]:
                other = f'job "{first[0]}" passes {", ".join(first[1])}'
                fault = f"this one passes {', '.join(route)}, but {other}"
            else:
                continue
            raise InputError(f'{_ONE_ROUTE}; at "{supplier}", {fault}', job_place(index, job))
        for cell in (cell for cell in (first[1] if first else ()) if cells[cell] > 1):
            cause = f'"permutation" needs one machine in each cell, but this has {cells[cell]}'
            raise InputError(cause, f"suppliers.{supplier}.{cell}")

    def _require_equal_steps(self) -> None:
        steps = len(self.jobs[0].operations)
        for index, job in enumerate(self.jobs):
            if len(job.operations) != steps:
                cause = f'"permutation" needs as many steps in every job as in the first, {steps}'
                raise InputError(cause, job_place(index, job))

    def features(self) -> Features:
        """The keys that a method must declare, since they change which schedules are allowed."""
        return {key: key for key in self.own_floor_keys()}

    def _lacking(self, supplier: str, job: Job) -> str | None:
        cells = self.suppliers[supplier].keys()
        lacking = (next(iter(o.times)) for o in job.operations if cells.isdisjoint(o.times))
        return next(lacking, None)

    def can_make(self, supplier: str, job: Job) -> bool:
        return self._lacking(supplier, job) is None

    def pooled_cells(self) -> dict[str, int]:
        """Every kind of cell, with its machines at all suppliers together."""
        return dict(sum(map(Counter, self.suppliers.values()), Counter[str]()))

    def shop_of(self, supplier: str, jobs: Iterable[Job]) -> Shop:
        """One supplier as a plain shop, without `permutation`, with jobs that it can make."""
        cells = self.suppliers[supplier]

        def confine(job: Job) -> Job:
            if all(operation.times.keys() <= cells.keys() for operation in job.operations):
                return job
            times = ({c: t for c, t in o.times.items() if c in cells} for o in job.operations)
            return job.model_copy(update={"operations": tuple(Operation(times=t) for t in times)})

        confined = tuple(map(confine, jobs))
        return Shop.model_construct(routing=self.routing, cells=cells, jobs=confined)
