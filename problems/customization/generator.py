"""Random orders, each with its own task graph."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from chainsched.core.errors import InputError
from chainsched.core.records import Parameters
from chainsched.problems.customization.instance import MAX_TASKS, Customization

_MAX_TIME = 15


class CustomizationSizes(Parameters):
    orders: int = Field(default=10, ge=1, description="number of orders")
    tasks: int = Field(default=6, ge=1, description="tasks in each order")
    resources: int = Field(
        default=8, ge=1, le=10_000, description="resources, shared between tasks"
    )
    options: int = Field(default=3, ge=1, le=20, description="most resources that can do a task")
    slack: float = Field(
        default=1.2, gt=0, le=100, description="due dates spread over this times the load"
    )

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.orders * self.tasks > MAX_TASKS:
            raise InputError(f"orders times tasks must be at most {MAX_TASKS:,}")
        return self


def generate(sizes: CustomizationSizes, rng: np.random.Generator) -> Customization:
    mean_time = (1 + _MAX_TIME) / 2
    load = sizes.orders * sizes.tasks * mean_time / sizes.resources
    orders = [
        {
            "name": f"O{number + 1}",
            "due": round(mean_time * sizes.tasks / 2 + rng.uniform(0, sizes.slack * load)),
            "tasks": _tasks(sizes, rng),
        }
        for number in range(sizes.orders)
    ]
    return Customization.parse(
        {
            "name": f"customization-{sizes.orders}x{sizes.tasks}",
            "holding_rate": 0.005,
            "weights": {"cost": 0.1, "makespan": 1, "tardiness": 10},
            "orders": orders,
        }
    )


def _tasks(sizes: CustomizationSizes, rng: np.random.Generator) -> list[dict[str, Any]]:
    """Each task but the last feeds one later task, and now and then a second."""
    after: list[set[int]] = [set() for _ in range(sizes.tasks)]
    for task in range(sizes.tasks - 1):
        for later in rng.integers(task + 1, sizes.tasks, 1 + (rng.random() < 0.2)):
            after[later].add(task)
    tasks = []
    for task, earlier in enumerate(after):
        count = rng.integers(1, min(sizes.options, sizes.resources) + 1)
        worth = rng.uniform(10, 200)
        options = {
            f"R{resource + 1}": {
                "time": int(rng.integers(1, _MAX_TIME + 1)),
                "cost": round(worth * rng.uniform(0.8, 1.2), 2),
            }
            for resource in sorted(rng.choice(sizes.resources, count, replace=False).tolist())
        }
        tasks.append(
            {
                "name": f"P{task + 1}",
                "after": [f"P{t + 1}" for t in sorted(earlier)],
                "options": options,
            }
        )
    return tasks
