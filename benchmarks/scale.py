"""Wall time and memory of whole commands on very large instances. Needs Linux."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import arguments, record

import chainsched

# In minutes, about a year of two shifts.
EVERY_FEATURE = {"kind": "flexible", "jobs": 2000, "cells": 10, "machines": 2, "max_time": 600}
EVERY_FEATURE |= {"due_dates": 1, "families": 12, "max_setup": 90, "shifts": 2, "downtime": 200}
EVERY_FEATURE |= {"unbroken": 0.1, "max_wait": 120, "assemblies": 0.1, "under_way": 15}
EVERY_FEATURE |= {"crews": 3, "crew_size": 4}
EVERY_RULE = EVERY_FEATURE | {"modes": 0.2, "outside_work": 0.05, "budgets": 2, "costs": 1}
EVERY_RULE |= {"crew_hours": 12, "absences": 50, "earliness": 0.2, "blocking": 0.05}
EVERY_RULE |= {"longest_waits": 0.05, "step_releases": 0.01, "deadlines": 0.1, "pins": 0.01}
EVERY_RULE |= {"links": 0.05}
# One job order needs a flow shop, in which no work goes outside.
ONE_ORDER = {"kind": "flow", "machines": 1, "permutation": True, "no_wait": True, "outside_work": 0}

LARGE: dict[str, tuple[str, dict[str, Any]]] = {
    "job shop": ("shop", {"jobs": 2000, "cells": 10}),
    "flexible shop": ("shop", {"kind": "flexible", "jobs": 1000, "cells": 20}),
    "hybrid flow shop": ("shop", {"kind": "flow", "jobs": 2000, "cells": 5, "machines": 4}),
    "open shop": ("shop", {"kind": "open", "jobs": 2000, "cells": 5}),
    "shop floor": ("shop", EVERY_FEATURE),
    "every rule": ("shop", EVERY_RULE),
    "every rule, one job order": ("shop", EVERY_RULE | ONE_ORDER),
    "suppliers": ("suppliers", {"jobs": 2000, "suppliers": 8}),
    "customization": ("customization", {"orders": 2000, "resources": 20}),
    "multiplant": ("multiplant", {"orders": 2000, "plants": 8, "horizon": 100, "tightness": 0.8}),
    "negotiation": ("negotiation", {"jobs": 2000}),
}


def tree_memory(pid: int) -> int:
    """The resident bytes of a process and its descendants."""
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        lists = (file.read_text().split() for file in Path(f"/proc/{pid}/task").glob("*/children"))
        below = sum(tree_memory(int(child)) for children in lists for child in children)
        return pages * os.sysconf("SC_PAGE_SIZE") + below
    except OSError:
        return 0


def command(*words: object) -> dict[str, Any]:
    began, peak = time.perf_counter(), 0
    with subprocess.Popen(
        [sys.executable, "-m", "chainsched", *map(str, words)],
        stdout=subprocess.DEVNULL,
    ) as process:
        while process.poll() is None:
            peak = max(peak, tree_memory(process.pid))
            time.sleep(0.02)
    return {
        "exit": process.returncode,
        "wall_seconds": round(time.perf_counter() - began, 2),
        "megabytes": peak >> 20,
    }


def large(seconds: float, workers: int, seed: int) -> Iterator[dict[str, Any]]:
    yield {"instance": "none, --help"} | command("--help")
    with tempfile.TemporaryDirectory() as folder:
        file, output = Path(folder, "instance.json"), Path(folder, "result.json")
        for name, (problem, sizes) in LARGE.items():
            instance = chainsched.generate(problem, seed, **sizes)
            chainsched.write(instance, file)
            limits = ("--time-limit", seconds, "--workers", workers)
            command("solve", file, *limits)  # Compiles kernels, which a shorter run may not need.
            row = command("solve", file, *limits, "--output", output)
            result = json.loads(output.read_text())
            yield (
                {"instance": name}
                | row
                | {
                    "status": result["status"],
                    "objective": result["objective"],
                    "best_rule": result["details"].get("best_rule"),
                    "gap": result["gap"] and round(100 * result["gap"], 2),
                }
            )


def main() -> None:
    options = arguments(__doc__).parse_args()
    record("large", large(options.seconds, options.workers, options.seed))


if __name__ == "__main__":
    main()
