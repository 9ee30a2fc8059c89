"""Instances whose optima an independent CP-SAT model proved, and the optional public benchmarks."""

import csv
from pathlib import Path

import pytest

import chainsched

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
BENCHMARKS = ROOT.parent / "shared" / "benchmarks"

needs_benchmarks = pytest.mark.skipif(
    not BENCHMARKS.is_dir(), reason="the public instances are not here"
)

with (CASES / "reference.csv").open() as table:
    OPTIMA = {
        row["case"]: float(row["optimum"])
        for row in csv.DictReader(table)
        if row["optimum"][:1].isdigit()
    }

ONE_OF_EACH = [
    "shop-flexible-small",
    "suppliers-small",
    "customization-small",
    "multiplant-small",
    "negotiation-small",
]


def path(name):
    return CASES / f"{name}.json"


def case(name):
    return chainsched.read(path(name))


def shop(cells, *routes, **more):
    """Jobs J1, J2, ... from lists of {cell: time}."""
    jobs = [
        {"name": f"J{n}", "operations": [{"times": t} for t in route]}
        for n, route in enumerate(routes, 1)
    ]
    return chainsched.Shop.parse({"cells": cells, "jobs": jobs, **more})


def quickly(instance, method="search", iterations=4, **options):
    return chainsched.solve(instance, method, iterations=iterations, **{"workers": 1, **options})
