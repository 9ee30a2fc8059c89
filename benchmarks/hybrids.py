"""The neighbourhood searches beside `search`: the prover's on shops, and HiGHS's on plans."""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from common import arguments, excess, read_rows, record, run
from proofs import read

import chainsched

# Shops that are not proven in the time, by folder.
HARD = {
    "duedates": ("la21_f1.3", "la31_f1.3", "la36_f1.3"),
    "setups": ("la07_sdst", "la12_sdst", "la15_sdst"),
    "graphs": ("DAFJS12", "DAFJS21", "DAFJS27"),
    "rcpsp": ("j609_9", "j6029_9", "j6045_5"),
}
PLANS = (
    {"orders": 100},
    {"orders": 200, "horizon": 200},
    {"orders": 200, "horizon": 150, "tightness": 0.8},
    {"orders": 400, "horizon": 300, "tightness": 0.75},
)


def neighbourhoods(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    for name, wanted in HARD.items():
        for listed in read_rows(options.data / name / "best_known.csv"):
            if listed["instance"] in wanted:
                shop = read(
                    options.data / name / listed["file"], 1.3 if name == "duedates" else None
                )
                yield {"instance": listed["instance"]} | {
                    method: excess(run(shop, method, options).objective, int(listed["upper"]))
                    for method in ("search", "refute-lns")
                }


def plans(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    for sizes, seed in product(PLANS, range(1000, 1003)):
        instance = chainsched.generate("multiplant", seed, **sizes)
        search, lns = (run(instance, method, options).objective for method in ("search", "lns"))
        yield sizes | {"seed": seed, "lns above search": search and excess(lns, search)}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="the folder with the public instances")
    options = parser.parse_args()
    record("hybrids-plans", plans(options))
    if options.data:
        record("hybrids-neighbourhoods", neighbourhoods(options))


if __name__ == "__main__":
    main()
