"""`search` on OR-Library's weighted tardiness instances, against their published values."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import arguments, read_rows, record, run

import chainsched


def measure(file: str, options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    for row in read_rows(options.data / "best_known.csv"):
        if row["file"] == file:
            result = run(
                chainsched.read(f"{options.data / file}:{row['instance']}"), "search", options
            )
            yield {
                "instance": row["instance"],
                "published": int(row["upper"]),
                "objective": result.objective,
            }


def main() -> None:
    parser = arguments(__doc__, seconds=1)
    parser.add_argument(
        "data", type=Path, help="the folder with wt40.txt, wt100.txt and best_known.csv"
    )
    options = parser.parse_args()
    for name in ("wt40", "wt100"):
        rows = record(name, measure(f"{name}.txt", options))
        print(
            f"== {name}: the published value on "
            f"{sum(r['objective'] <= r['published'] for r in rows)} of {len(rows)}"
        )


if __name__ == "__main__":
    main()
