"""Paper E's random instances, with its due dates or with due dates spread over the horizon."""

from typing import Literal

import numpy as np
from pydantic import Field

from chainsched.core.records import Parameters
from chainsched.problems.negotiation.instance import MAX_JOBS, Negotiation


class NegotiationSizes(Parameters):
    jobs: int = Field(default=20, ge=1, le=MAX_JOBS, description="number of jobs")
    due_dates: Literal["spread", "paper"] = Field(
        default="spread",
        description="spread over the horizon, or paper: 1.5 to 2.5 distribution times",
    )
    manufacturer_rate: float = Field(default=0.5, ge=0, description="the cost of completion time")


def generate(sizes: NegotiationSizes, rng: np.random.Generator) -> Negotiation:
    make, distribute = rng.integers(1, 101, (2, sizes.jobs))
    weight = rng.integers(1, 4, sizes.jobs)
    if sizes.due_dates == "paper":
        due = distribute * rng.uniform(1.5, 2.5, sizes.jobs)
    else:
        due = make + distribute + rng.uniform(0, make.sum(), sizes.jobs)
    columns = zip(
        make.tolist(), distribute.tolist(), due.round().tolist(), weight.tolist(), strict=True
    )
    keys = ("make", "distribute", "due", "weight")
    return Negotiation.parse(
        {
            "name": f"negotiation-{sizes.due_dates}-{sizes.jobs}",
            "rates": {"manufacturer": sizes.manufacturer_rate},
            "jobs": [
                {"name": f"J{number}"} | dict(zip(keys, values, strict=True))
                for number, values in enumerate(columns, 1)
            ],
        }
    )
