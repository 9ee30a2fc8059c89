"""Proofs of `auto` on public shops, of CP-SAT as it comes and as tuned, and of CP Optimizer."""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from common import arguments, excess, read_rows, record, run, run_peer

import chainsched

# A folder, and a pattern for the file column of its best_known.csv.
SETS = {
    "classic": ("jobshop", r"ft|la|orb|abz[56]"),
    "taillard-small": ("jobshop", r"ta[01]"),
    "brandimarte": ("flexible", r"brandimarte"),
    "rdata": ("flexible", r"hurink_rdata/la([01]\d|20)"),
    "fattahi": ("flexible", r"fattahi"),
    "tardiness": ("duedates", r".*la(0[1-5]|1[6-9]|20)"),
    "setups": ("setups", r"la(0[1-5]|1[6-9]|20)"),
    "graphs": ("graphs", r""),
    "j30": ("rcpsp", r"j30"),
    "j60": ("rcpsp", r"j60"),
}
# CP-SAT's own parameters.
SETTINGS: dict[str, dict[str, Any]] = {
    "default": {},
    "tuned": {"linearization_level": 0, "use_strong_propagation_in_disjunctive": True},
}


def measure(name: str, options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    folder, factor = options.data / SETS[name][0], 1.3 if name == "tardiness" else None
    for listed in read_rows(folder / "best_known.csv"):
        if not re.match(SETS[name][1], listed["file"]):
            continue
        shop = chainsched.read(folder / listed["file"], due_factor=factor)
        row: dict[str, Any] = {"instance": listed["instance"], "listed": int(listed["upper"])}
        for solver in options.solvers:
            if solver == "auto":
                result = run(shop, "auto", options)
                row["source"] = result.details["bound_source"]
            elif solver == "cpoptimizer":
                result = run_peer(shop, options, solver)
            else:
                result = run(shop, "cpsat", options, {"options": SETTINGS[solver]})
            row |= {solver: result.objective, f"{solver}_bound": result.bound}
            row[f"{solver}_s"] = round(result.seconds, 2)
        yield row


def summary(rows: list[dict[str, Any]], solver: str) -> str:
    bound = f"{solver}_bound"
    gaps = [100 * (1 - row[bound] / row[solver]) if row[solver] else 100 for row in rows]
    solved = [row for row in rows if row[solver] is not None]
    return (
        f"{gaps.count(0)} of {len(rows)} proven, mean gap {fmean(gaps):.2f}%, "
        f"{fmean(excess(row[solver], row['listed']) for row in solved or rows):.3f}% above listed "
        f"on the {len(solved)} with a schedule, "
        f"{sum(row[f'{solver}_s'] for row in rows):.0f} s in all, "
        f"{sum(row[bound] > row['listed'] for row in rows)} bounds above a listed value"
    )


def main() -> None:
    parser, solvers = arguments(__doc__), ["auto", *SETTINGS, "cpoptimizer"]
    parser.add_argument("data", type=Path, help="the folder with the sets' folders")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--solvers", nargs="+", choices=solvers, default=solvers)
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has pyjobshop")
    options = parser.parse_args()
    for name in options.sets:
        rows = record(f"proofs-{name}", measure(name, options))
        for solver in options.solvers:
            print(f"== {name}, {solver}: {summary(rows, solver)}")


if __name__ == "__main__":
    main()
