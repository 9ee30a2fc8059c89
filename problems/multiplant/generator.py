"""Random multi-plant instances."""

import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from chainsched.core.errors import InputError
from chainsched.core.records import Parameters
from chainsched.problems.multiplant.instance import MAX_HORIZON, Multiplant

_MAX_NEED = 9
_MAX_LISTS = 1_000_000


class MultiplantSizes(Parameters):
    orders: int = Field(default=50, ge=1, description="number of orders")
    plants: int = Field(default=3, ge=1, description="number of plants")
    resources: int = Field(default=2, ge=1, description="resources in each plant")
    horizon: int = Field(default=30, ge=4, le=MAX_HORIZON, description="number of periods")
    tightness: float = Field(
        default=0.7,
        gt=0.01,
        le=2,
        description="expected load over capacity; near 1 may be infeasible",
    )

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.orders * self.plants * self.resources > _MAX_LISTS:
            raise InputError(f"orders times plants times resources must be at most {_MAX_LISTS:,}")
        return self


def generate(sizes: MultiplantSizes, rng: np.random.Generator) -> Multiplant:
    longest = min(7, max(2, sizes.horizon // 3))
    delay = min(3, sizes.horizon // 6)
    resources = [f"R{number + 1}" for number in range(sizes.resources)]
    plants = [f"F{number + 1}" for number in range(sizes.plants)]

    def option() -> dict[str, Any]:
        duration, preparation, transit = rng.integers(
            (2, 0, 0), (longest + 1, delay + 1, delay + 1)
        )
        needs = rng.integers(1, _MAX_NEED + 1, (sizes.resources, duration)).tolist()
        return {
            "preparation": int(preparation),
            "transit": int(transit),
            "unit_cost": round(rng.uniform(0.4, 0.7), 2),
            "load": dict(zip(resources, needs, strict=True)),
        }

    orders = [
        {
            "name": f"O{number + 1}",
            "value": int(rng.integers(10, 201)),
            "due": int(rng.integers(longest, sizes.horizon + 1)),
            "options": {plant: option() for plant in plants},
        }
        for number in range(sizes.orders)
    ]
    work = sizes.orders * (2 + longest) / 2 * (1 + _MAX_NEED) / 2
    capacity = max(_MAX_NEED, math.ceil(work / sizes.plants / sizes.horizon / sizes.tightness))
    return Multiplant.parse(
        {
            "name": f"multiplant-{sizes.orders}x{sizes.plants}",
            "horizon": sizes.horizon,
            "rates": {"earliness": 0.02, "tardiness": 0.05, "transport": 0.01},
            "plants": {plant: dict.fromkeys(resources, capacity) for plant in plants},
            "orders": orders,
        }
    )
