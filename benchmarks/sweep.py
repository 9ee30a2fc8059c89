"""`auto` on many shapes of random instance, beside constructive rules and a longer run of itself.

The longer run is left out where the proven gap is already within the tolerance. Each seed gives
other instances. The exit status is 1 if `auto` is behind anywhere.
"""

import argparse
import re
import sys
from collections.abc import Iterator
from typing import Any

from common import arguments, excess, record, run
from rules import best_rule

import chainsched

LONGER, TOLERANCE = 6, 3.0

# Sizes as `chainsched generate` takes them.
SHAPES = {
    "shop": """
        jobs=20 cells=40
        jobs=60 cells=30 max_time=9
        jobs=80 cells=60 max_time=9999
        jobs=300 cells=15 max_release=12000
        jobs=2000 cells=3
        kind=flexible jobs=20 cells=25 alternatives=6
        kind=flexible jobs=120 cells=60
        kind=flexible jobs=500 cells=6 machines=3 alternatives=5 max_time=999
        kind=flow jobs=25 cells=50
        kind=flow jobs=300 cells=40
        kind=flow jobs=2000 cells=12 max_time=20
        kind=flow jobs=60 cells=40 machines=2
        kind=flow jobs=600 cells=15 machines=12
        kind=open jobs=40 cells=40 max_time=999
        kind=open jobs=100 cells=30 machines=3
    """,
    "floor": """
        jobs=20 cells=12 due_dates=0.4
        jobs=120 cells=8 due_dates=0.9
        kind=flexible jobs=400 cells=5 due_dates=0.3
        kind=flow jobs=2000 cells=3 machines=2 due_dates=0.7
        jobs=150 cells=6 families=10 max_setup=60
        kind=flexible jobs=1000 cells=4 families=25 max_setup=40
        jobs=60 cells=6 machines=2 shifts=2 crews=2 assemblies=0.2 max_time=400 due_dates=0.5
    """,
    "suppliers": """
        kind=job jobs=20 suppliers=3 cells=12 machines=1
        kind=job jobs=150 suppliers=12 cells=8
        kind=job jobs=2000 suppliers=3 cells=4 max_time=999
        kind=flexible jobs=300 suppliers=4 cells=10 machines=2
        kind=flow jobs=100 suppliers=2 cells=20 machines=1
        kind=flow jobs=1000 suppliers=30 cells=10 max_time=20
        kind=open jobs=120 suppliers=6 cells=12 machines=2
    """,
    "customization": """
        orders=20 tasks=40 resources=15 slack=0.4
        orders=100 tasks=4 resources=3 slack=0.3
        orders=150 tasks=10 resources=80 options=6 slack=2
        orders=400 tasks=8 resources=12 options=1 slack=0.9
        orders=600 tasks=5 resources=30 slack=0.6
        orders=2000 tasks=3 resources=6 slack=0.2
        orders=2000 tasks=8 resources=100 options=4 slack=1
    """,
    "multiplant": """
        orders=20 plants=2 resources=4 horizon=25 tightness=0.6
        orders=150 plants=2 resources=1 horizon=200 tightness=0.9
        orders=400 plants=20 resources=3 horizon=24 tightness=0.85
        orders=800 plants=3 resources=5 horizon=300 tightness=0.85
        orders=2000 plants=2 resources=2 horizon=40 tightness=0.92
        orders=2000 plants=6 resources=2 horizon=250 tightness=0.3
    """,
    "negotiation": """
        jobs=20 due_dates=paper manufacturer_rate=5
        jobs=120 manufacturer_rate=0.02
        jobs=400 due_dates=paper manufacturer_rate=0
        jobs=600 manufacturer_rate=0.1
        jobs=2000 manufacturer_rate=0.01
        jobs=2000 due_dates=paper manufacturer_rate=2
    """,
}


def behind(objective: float | None, other: float | None) -> float:
    """In percent."""
    if other is None or objective == other:
        return 0.0
    return excess(objective, other) if other else float("inf")


def measure(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    longer = argparse.Namespace(**vars(options) | {"seconds": LONGER * options.seconds})
    for family, shapes in SHAPES.items():
        for shape in map(str.strip, shapes.strip().splitlines()):
            if not re.search(options.only, f"{family} {shape}"):
                continue
            sizes = dict(pair.split("=") for pair in shape.split())
            problem = "shop" if family == "floor" else family
            instance = chainsched.generate(problem, options.seed, **sizes)
            ruled, rule = best_rule(instance)
            result = run(instance, "auto", options)
            row = {"shape": f"{family} {shape}", "auto": result.objective, "rule": rule}
            row["behind_rule"] = behind(result.objective, ruled)
            row["above_bound"] = behind(result.objective, result.bound)
            if row["above_bound"] > TOLERANCE and not options.no_longer:
                row["longer"] = run(instance, "auto", longer).objective
                row["behind_longer"] = behind(result.objective, row["longer"])
            yield row


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--only", default="", help="a pattern for the family and sizes")
    parser.add_argument("--no-longer", action="store_true")
    rows = record("sweep", measure(parser.parse_args()))
    beaten = sum(row["behind_rule"] > 0 for row in rows)
    slow = sum(row.get("behind_longer", 0) > TOLERANCE for row in rows)
    print(f"== {len(rows)} shapes: {beaten} behind a rule, {slow} behind the longer run")
    sys.exit(bool(beaten or slow))


if __name__ == "__main__":
    main()
