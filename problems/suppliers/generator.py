"""Random suppliers with the same cells in different numbers."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from chainsched.core.errors import InputError
from chainsched.core.records import Parameters
from chainsched.problems.shop import generator
from chainsched.problems.suppliers.instance import MAX_SUPPLIERS, Suppliers


class SuppliersSizes(Parameters):
    kind: Literal["flow", "job", "flexible", "open"] = Field(
        default="flow", description="the jobs' routes: flow, job, flexible or open"
    )
    jobs: int = Field(default=24, ge=1, description="number of jobs")
    suppliers: int = Field(default=2, ge=1, le=MAX_SUPPLIERS, description="number of suppliers")
    cells: int = Field(
        default=5, ge=1, description="cells at each supplier, and operations in each job"
    )
    machines: int = Field(
        default=3, ge=1, le=1000, description="each cell has from 1 to so many machines"
    )
    max_time: int = Field(default=99, ge=1, le=10**9, description="times are drawn from 1 to this")
    permutation: bool = Field(
        default=False, description="each supplier's machines take its jobs in one order"
    )

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.permutation and (self.kind != "flow" or self.machines > 1):
            raise InputError("permutation needs the kind flow, and one machine in each cell")
        return self


def generate(sizes: SuppliersSizes, rng: np.random.Generator) -> Suppliers:
    shared = sizes.model_dump(include={"kind", "jobs", "cells", "max_time"})
    shop = generator.generate(generator.ShopSizes.parse(shared), rng).to_dict()
    suppliers = {
        f"S{number + 1}": {cell: int(rng.integers(1, sizes.machines + 1)) for cell in shop["cells"]}
        for number in range(sizes.suppliers)
    }
    jobs = [job | {"supplier": f"S{rng.integers(sizes.suppliers) + 1}"} for job in shop["jobs"]]
    name = f"suppliers-{sizes.jobs}x{sizes.suppliers}"
    keys = {"name": name, "routing": shop["routing"], "permutation": sizes.permutation}
    return Suppliers.parse(keys | {"suppliers": suppliers, "jobs": jobs})
