"""`auto` on public shops stated as other problems, and on a tight book of 2,000 orders."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from common import arguments, excess, read_rows, record, run

import chainsched

# The best makespans that we know of Hurink's rdata la06 to la15, at two identical suppliers.
TWO_SUPPLIERS = dict(enumerate((413, 386, 391, 436, 443, 539, 469, 521, 537, 550), 6))
# Earliest due date on customization-2000.
DUE_DATE_RULE = 1_960_638

Cases = Iterator[tuple[str, Any, float]]


def graphs(options: argparse.Namespace) -> Cases:
    """Every fifth from the fourth, as one order with no costs."""
    folder = options.data / "graphs"
    for row in read_rows(folder / "best_known.csv")[3::5]:
        tasks = [
            {
                "name": job.name,
                "after": job.after,
                "options": {cell: {"time": t} for cell, t in job.operations[0].times.items()},
            }
            for job in chainsched.read(folder / row["file"]).jobs
        ]
        orders = [{"name": "all", "due": 0, "tasks": tasks}]
        data = {"problem": "customization", "weights": {"tardiness": 0}, "orders": orders}
        yield row["instance"], data, int(row["upper"])


def suppliers(options: argparse.Namespace) -> Cases:
    for number, known in TWO_SUPPLIERS.items():
        shop = chainsched.read(options.data / f"flexible/hurink_rdata/la{number:02}.fjs").to_dict()
        sites = dict.fromkeys("AB", shop["cells"])
        yield (
            shop["name"],
            {"problem": "suppliers", "suppliers": sites, "jobs": shop["jobs"]},
            known,
        )


def orders(options: argparse.Namespace) -> Cases:
    yield "customization-2000", options.cases / "customization-2000.json", DUE_DATE_RULE


def main() -> None:
    sets = {own.__name__: own for own in (graphs, suppliers, orders)}
    parser = arguments(__doc__)
    parser.add_argument("data", type=Path, help="the folder with graphs/ and flexible/")
    parser.add_argument("cases", type=Path, help="the folder with customization-2000.json")
    parser.add_argument("--sets", nargs="+", choices=sets, default=list(sets))
    options = parser.parse_args()
    for name in options.sets:
        found = (
            (own, run(data, "auto", options).objective, known)
            for own, data, known in sets[name](options)
        )
        rows = record(
            f"crossings-{name}",
            (
                {"instance": own, "objective": value, "excess": excess(value, known)}
                for own, value, known in found
            ),
        )
        print(f"== {name}: {fmean(row['excess'] for row in rows):.3f}% above the references")


if __name__ == "__main__":
    main()
