"""Solves the instance on standard input with PyJobShop, and prints its rows, bound and status.

Its solver is CP-SAT (`ortools`) or CP Optimizer (`cpoptimizer`). It runs in a process of its own,
since OR-Tools and highspy cannot always share one. The times must be whole numbers. Building the
model is not charged to the peer. A cell of several machines is one renewable resource, on which CP-
SAT does far better than on separate machines.

It states what the public sets need: weighted tardiness or flow time, `after`, crews, changeovers
between jobs' families in single machines, modes, budgets, start-start links, a whole shop's
`no_wait`, `blocking` and `permutation`, and suppliers that are flow shops with one job order.
"""

import json
import sys
from collections import defaultdict
from itertools import pairwise, permutations

from pyjobshop import Model

# One job order takes a variable for each pair of jobs on each machine. More exhaust the memory.
MOST_ARCS = 500_000
WEIGHTS = {
    "makespan": "weight_makespan",
    "tardiness": "weight_total_tardiness",
    "flow_time": "weight_total_flow_time",
}


def modes_of(operation):
    """Each with the number that its row needs."""
    listed = [mode | {"number": n} for n, mode in enumerate(operation.get("modes", ()), 1)]
    plain = [{"cell": cell, "time": time} for cell, time in operation.get("times", {}).items()]
    return [{"needs": operation.get("needs", {})} | mode for mode in listed or plain]


class Statement:
    """A shop is a single supplier, called None."""

    def __init__(self, shop):
        self.shop, self.model = shop, Model()
        self.plants = shop.get("suppliers") or {None: shop["cells"]}
        self.cells = {
            (plant, cell): self.model.add_renewable(size) if size > 1 else self.model.add_machine()
            for plant, sizes in self.plants.items()
            for cell, size in sizes.items()
        }
        self.crews = {
            name: self.model.add_renewable(n) for name, n in shop.get("crews", {}).items()
        }
        self.budgets = {b: self.model.add_consumable(n) for b, n in shop.get("budgets", {}).items()}
        self.routes, self.users = {}, defaultdict(list)
        self.choices = []
        """For each of the model's modes: its job, step, supplier and mode."""
        for job in shop["jobs"]:
            self.add_job(job)
        self.add_lags()
        self.add_changeovers()
        # Where no job waits between machines none can pass another, and the model is far smaller.
        if shop.get("permutation") and not (shop.get("no_wait") or shop.get("blocking")):
            self.add_one_order()
        objective = shop.get("objective", {"makespan": 1})
        self.model.set_objective(**{WEIGHTS[term]: rate for term, rate in objective.items()})

    def add_job(self, job):
        model, shop, steps = self.model, self.shop, job["operations"]
        is_activity = not self.cells and not job["release"] and "objective" not in shop
        owner = (
            None
            if is_activity
            else model.add_job(job.get("weight", 1), job["release"], due_date=job.get("due"))
        )
        # An open job does one thing at a time, as if it needed a machine of its own.
        hands = [model.add_machine()] if shop["routing"] == "open" else []
        blocks = [bool(shop.get("blocking"))] * (len(steps) - 1) + [False]
        tasks = self.routes[job["name"]] = [model.add_task(owner, allow_idle=b) for b in blocks]
        for plant in self.plants:
            added = [
                self.add_mode(job, step, plant, mode, hands)
                for step, operation in enumerate(steps, 1)
                for mode in modes_of(operation)
            ]
            for first, second in pairwise(added) if plant else ():
                model.add_mode_dependency(first, [second])
        at_once = shop.get("no_wait") or shop.get("blocking")
        for first, second in () if hands else pairwise(tasks):
            (model.add_end_at_start if at_once else model.add_end_before_start)(first, second)

    def add_mode(self, job, step, plant, mode, hands):
        task, cell = self.routes[job["name"]][step - 1], mode.get("cell")
        taken = [(self.cells[plant, cell], int(self.plants[plant][cell] > 1))] if cell else []
        taken += [(machine, 0) for machine in hands]
        taken += [(self.crews[name], n) for name, n in mode["needs"].items() if n]
        taken += [(self.budgets[name], n) for name, n in mode.get("uses", {}).items() if n]
        self.users[plant, cell].append((task, job.get("family")))
        self.choices.append((job["name"], step, plant, mode))
        return self.model.add_mode(task, [r for r, _ in taken], mode["time"], [n for _, n in taken])

    def add_lags(self):
        for job in self.shop["jobs"]:
            for part in job.get("after", ()):
                self.model.add_end_before_start(self.routes[part][-1], self.routes[job["name"]][0])
        for link in self.shop.get("links", ()):
            first, second = (self.routes[job][n - 1] for job, n in (link["first"], link["second"]))
            self.model.add_start_before_start(first, second, link["min"])

    def add_changeovers(self):
        rows = self.shop.get("changeovers", ())
        listed = {(row["cell"], row["previous"], row["next"]): row["time"] for row in rows}
        for plant, cell in self.cells if listed else ():
            for (first, previous), (second, family) in permutations(self.users[plant, cell], 2):
                if time := listed.get((cell, previous, family)):
                    self.model.add_setup_time(self.cells[plant, cell], first, second, time)

    def add_one_order(self):
        if len(self.routes) ** 2 * len(self.cells) > MOST_ARCS:
            sys.exit("the model is beyond the size limit")
        for plant, sizes in self.plants.items():
            for first, second in pairwise(self.cells[plant, cell] for cell in sizes):
                self.model.add_same_sequence(first, second)

    def rows(self, scheduled):
        free = {(plant, cell): [0] * self.plants[plant][cell] for plant, cell in self.cells}
        for task in sorted(scheduled, key=lambda task: (task.start, task.end)):
            job, step, plant, mode = self.choices[task.mode]
            row = {"job": job, "step": step, "cell": mode.get("cell"), "machine": None}
            if machines := free.get((plant, row["cell"])):
                row["machine"] = machines.index(min(machines)) + 1
                machines[row["machine"] - 1] = task.end
            # A task that blocks ends for PyJobShop when it leaves its machine.
            row |= {"start": task.start, "end": task.start + mode["time"]}
            yield row | {"mode": mode.get("number"), "supplier": plant}


def main(seconds: float, workers: int, solver: str) -> None:
    stated = Statement(json.load(sys.stdin))
    result = stated.model.solve(solver, time_limit=seconds, display=False, num_workers=workers)
    status = result.status.value.lower().replace("time-limit", "unknown")
    figures = {"bound": result.lower_bound, "seconds": result.runtime, "status": status}
    json.dump({"rows": list(stated.rows(result.best.tasks))} | figures, sys.stdout)


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
