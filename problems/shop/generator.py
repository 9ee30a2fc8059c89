"""Random shops."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from chainsched.core.errors import InputError
from chainsched.core.records import Parameters
from chainsched.problems.shop.floor.generator import add_features
from chainsched.problems.shop.floor.rule_generator import RuleSizes, add_rules
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.solution import ShopSolution
from chainsched.problems.shop.taillard import MODULUS, job_shop_routes
from chainsched.problems.shop.validation import MAX_OPERATIONS


class _Routes(Parameters):
    kind: Literal["job", "flexible", "flow", "open", "taillard"] = Field(
        default="job", description="job, flexible, flow (hybrid flow shop), open, or taillard"
    )
    jobs: int = Field(default=10, ge=1, description="number of jobs")
    cells: int = Field(
        default=5, ge=1, description="number of cells, and of operations in each job"
    )
    machines: int = Field(default=1, ge=1, description="machines in each cell")
    alternatives: int = Field(
        default=3, ge=1, description="flexible: most cells that can do an operation"
    )
    max_time: int = Field(default=99, ge=1, le=10**9, description="times are drawn from 1 to this")
    max_release: int = Field(
        default=0, ge=0, le=10**9, description="releases are drawn from 0 to this"
    )
    time_seed: int | None = Field(
        default=None, ge=1, lt=MODULUS, description="taillard: the published seed of the times"
    )
    machine_seed: int | None = Field(
        default=None, ge=1, lt=MODULUS, description="taillard: the published seed of the routes"
    )

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.jobs * self.cells > MAX_OPERATIONS:
            raise InputError(f"jobs times cells must be at most {MAX_OPERATIONS:,} operations")
        if self.kind != "taillard" and (self.time_seed or self.machine_seed):
            raise InputError("time_seed and machine_seed need the kind taillard")
        return self


class ShopSizes(RuleSizes, _Routes):
    """The routes' sizes are listed first."""

    @model_validator(mode="after")
    def _require_fitting_routes(self) -> Self:
        if self.kind == "open" and self.rules():
            raise InputError(f"the kind open does not take {', '.join(self.rules())}")
        if self.permutation and (self.kind != "flow" or self.machines > 1 or self.outside_work):
            raise InputError(
                "permutation needs the kind flow, one machine in each cell, and no outside_work"
            )
        return self


def generate(sizes: ShopSizes, rng: np.random.Generator) -> Shop:
    return generate_with_witness(sizes, rng)[0]


def generate_with_witness(
    sizes: ShopSizes, rng: np.random.Generator
) -> tuple[Shop, ShopSolution | None]:
    """The shop, and the schedule around which its limits in time were drawn, if it has any."""
    if sizes.kind == "taillard":
        drawn = rng.integers(1, MODULUS, 2).tolist()
        seeds = sizes.time_seed or drawn[0], sizes.machine_seed or drawn[1]
        routes = job_shop_routes(sizes.jobs, sizes.cells, *seeds, max_time=sizes.max_time)
    else:
        routes = [_random_route(sizes, rng) for _ in range(sizes.jobs)]
    jobs: list[dict[str, Any]] = [
        {
            "name": f"J{number}",
            "release": int(rng.integers(sizes.max_release + 1)),
            "operations": [
                {"times": {f"M{c + 1}": t for c, t in times.items()}} for times in route
            ],
        }
        for number, route in enumerate(routes, 1)
    ]
    data = {
        "name": f"{sizes.kind}-{sizes.jobs}x{sizes.cells}",
        "routing": "open" if sizes.kind == "open" else "fixed",
        "cells": {f"M{cell + 1}": sizes.machines for cell in range(sizes.cells)},
        "jobs": jobs,
    }
    add_features(data, sizes, rng)
    witness = add_rules(data, sizes, sizes.max_time, rng) if sizes.rules() else None
    return Shop.parse(data), witness


def _random_route(sizes: ShopSizes, rng: np.random.Generator) -> list[dict[int, int]]:
    in_order = sizes.kind in ("flow", "open")
    route = []
    for cell in range(sizes.cells) if in_order else rng.permutation(sizes.cells).tolist():
        eligible = [cell]
        if sizes.kind == "flexible":
            extra = rng.integers(min(sizes.alternatives, sizes.cells))
            offsets = rng.choice(sizes.cells - 1, extra, replace=False).tolist()
            eligible += [(cell + 1 + offset) % sizes.cells for offset in offsets]
        route.append({c: int(rng.integers(1, sizes.max_time + 1)) for c in sorted(eligible)})
    return route
