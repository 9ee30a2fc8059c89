"""Several methods at equal time on each problem's small, medium and large instances."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from common import arguments, excess, record, run

import chainsched

METHODS = ("exact", "search", "lns", "auto")
# A name is a file in the folder of cases; a dictionary gives the generator's sizes.
INSTANCES: dict[str, tuple[str | dict[str, Any], ...]] = {
    "shop": (
        "shop-flexible-small",
        {"kind": "job", "jobs": 15, "cells": 10},
        {"kind": "flexible", "jobs": 50, "cells": 15},
    ),
    "suppliers": ("suppliers-small", "suppliers-40", "suppliers-200"),
    "customization": ("customization-small", "customization-30", "customization-200"),
    "multiplant": ("multiplant-small", "multiplant-50", "multiplant-200"),
    "negotiation": ("negotiation-20", "negotiation-60", "negotiation-200"),
}


def measure(problem: str, options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    for source in INSTANCES[problem]:
        if isinstance(source, str):
            instance = chainsched.read(options.cases / f"{source}.json")
        else:
            instance = chainsched.generate(problem, **source)
        row: dict[str, Any] = {"instance": instance.name}
        for method in (*options.methods, *["estimate"] * (problem == "negotiation")):
            try:
                result = run(instance, method, options)
            except chainsched.ModelTooLargeError:
                continue
            gap = None if result.gap is None else round(100 * result.gap, 2)
            row |= {
                method: result.objective,
                f"{method}_gap": gap,
                f"{method}_seconds": result.seconds,
            }
        best = min(row[method] for method in options.methods if row.get(method) is not None)
        yield row | {"auto_behind": excess(row.get("auto"), best)}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("cases", type=Path, help="the folder with the named instances")
    parser.add_argument("--problems", nargs="+", choices=INSTANCES, default=list(INSTANCES))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    options = parser.parse_args()
    for problem in options.problems:
        rows = record(problem, measure(problem, options))
        print(
            f"== {problem}: auto is "
            f"{fmean(row['auto_behind'] for row in rows):.3f}% behind the best method"
        )


if __name__ == "__main__":
    main()
