"""Solves the shop on standard input with PyJobShop on CP-SAT, and prints the schedule's rows.

It runs in a process of its own, since OR-Tools and highspy cannot always share one. The times must
be whole numbers. Building the model is not charged to the peer.
"""

import json
import sys
from itertools import pairwise

from pyjobshop import Model


def main(seconds: float, workers: int) -> None:
    shop, model = json.load(sys.stdin), Model()
    labels = [
        (cell, number + 1) for cell, count in shop["cells"].items() for number in range(count)
    ]
    machines = {label: model.add_machine() for label in labels}
    steps = []
    for job in shop["jobs"]:
        owner = model.add_job(release_date=job["release"])
        # An open job does one thing at a time, as if it needed a machine of its own.
        hands = [model.add_machine()] if shop["routing"] == "open" else []
        tasks = [model.add_task(owner) for _ in job["operations"]]
        for step, (task, operation) in enumerate(zip(tasks, job["operations"], strict=True), 1):
            steps.append({"job": job["name"], "step": step})
            for label, machine in machines.items():
                if label[0] in operation["times"]:
                    model.add_mode(task, [machine, *hands], operation["times"][label[0]])
        for first, second in () if hands else pairwise(tasks):
            model.add_end_before_start(first, second)

    result = model.solve("ortools", time_limit=seconds, display=False, num_workers=workers)
    rows = [
        step
        | dict(zip(("cell", "machine"), labels[min(task.resources)], strict=True))
        | {"start": task.start, "end": task.end}
        for step, task in zip(steps, result.best.tasks, strict=False)
    ]
    json.dump(rows, sys.stdout)


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]))
