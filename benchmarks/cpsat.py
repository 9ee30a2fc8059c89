"""A plain CP-SAT model of a shop or of suppliers, served from a process of its own.

OR-Tools and highspy cannot always share a process. Times must be whole numbers, and building the
model is not charged to the peer. A cell of several machines is one cumulative resource, on which
CP-SAT does far better, unless some operation takes no time, which that resource would ignore.
"""

import json
import subprocess
import sys
from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple, Self

SETTINGS: dict[str, dict[str, Any]] = {
    "default": {},
    "tuned": {"linearization_level": 0, "use_strong_propagation_in_disjunctive": True},
}


class Answer(NamedTuple):
    rows: list[dict[str, Any]]
    bound: int
    seconds: float


class CpSat:
    def __init__(self, python: str = sys.executable) -> None:
        pipe = subprocess.PIPE
        self._process = subprocess.Popen([python, __file__], stdin=pipe, stdout=pipe, text=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def solve(self, instance: dict[str, Any], seconds: float, workers: int, name: str) -> Answer:
        assert self._process.stdin and self._process.stdout
        settings = SETTINGS[name] | {"max_time_in_seconds": seconds, "num_workers": workers}
        print(json.dumps([instance, settings]), file=self._process.stdin, flush=True)
        return Answer(*json.loads(self._process.stdout.readline()))


class _Model:
    def __init__(self, instance: dict[str, Any]) -> None:
        from ortools.sat.python import cp_model

        self.model, self.solver = cp_model.CpModel(), cp_model.CpSolver()
        self.sites = instance.get("suppliers") or {"": instance["cells"]}
        times = [step["times"] for job in instance["jobs"] for step in job["operations"]]
        self.horizon = max(job["release"] for job in instance["jobs"])
        self.horizon += sum(max(own.values()) for own in times)
        self.pooled = all(time for own in times for time in own.values())
        self.users: dict[tuple[str, str, int], list[Any]] = defaultdict(list)
        self.options: list[tuple[dict[str, Any], Any, Any, int]] = []
        self.makespan = self.model.new_int_var(0, self.horizon, "")
        for job in instance["jobs"]:
            self._add_job(job, instance["routing"] == "open")
        for (site, cell, _), intervals in self.users.items():
            if self.pooled and self.sites[site][cell] > 1:
                self.model.add_cumulative(intervals, [1] * len(intervals), self.sites[site][cell])
            else:
                self.model.add_no_overlap(intervals)
        self.model.minimize(self.makespan)

    def _add_job(self, job: dict[str, Any], is_open: bool) -> None:
        model = self.model
        made_at = {site: model.new_bool_var("") for site in self.sites}
        model.add_exactly_one(made_at.values())
        steps = [self._add_step(job, step, made_at) for step in range(len(job["operations"]))]
        for interval in steps if is_open else steps[-1:]:
            model.add(self.makespan >= interval.end_expr())
        if is_open:
            model.add_no_overlap(steps)
        for first, second in () if is_open else pairwise(steps):
            model.add(second.start_expr() >= first.end_expr())

    def _add_step(self, job: dict[str, Any], step: int, made_at: dict[str, Any]) -> Any:
        model, times = self.model, job["operations"][step]["times"]
        start, end = (model.new_int_var(job["release"], self.horizon, "") for _ in range(2))
        length = model.new_int_var(min(times.values()), max(times.values()), "")
        whole = model.new_interval_var(start, length, end, "")
        for site, cells in self.sites.items():
            here = []
            for cell in (cell for cell in times if cell in cells):
                for machine in range(1 if self.pooled else cells[cell]):
                    here.append(used := model.new_bool_var(""))
                    model.add(length == times[cell]).only_enforce_if(used)
                    self.users[site, cell, machine].append(
                        model.new_optional_interval_var(start, times[cell], end, used, "")
                    )
                    row = {"job": job["name"], "step": step + 1, "supplier": site, "cell": cell}
                    self.options.append((row | {"machine": machine + 1}, used, start, times[cell]))
            model.add(sum(here) == made_at[site])
        return whole

    def solve(self, settings: dict[str, Any]) -> Answer:
        solver = self.solver
        for name, value in settings.items():
            setattr(solver.parameters, name, value)
        found = solver.status_name(solver.solve(self.model)) in ("OPTIMAL", "FEASIBLE")
        rows = [
            row | {"start": solver.value(start), "end": solver.value(start) + time}
            for row, used, start, time in (self.options if found else ())
            if solver.value(used)
        ]
        free = {key[:2]: [0] * self.sites[key[0]][key[1]] for key in self.users}
        for row in sorted(rows if self.pooled else (), key=lambda row: row["start"]):
            ends = free[row["supplier"], row["cell"]]
            row["machine"] = ends.index(min(ends)) + 1
            ends[row["machine"] - 1] = row["end"]
        return Answer(rows, round(solver.best_objective_bound), solver.wall_time)


if __name__ == "__main__":
    for line in sys.stdin:
        instance, settings = json.loads(line)
        print(json.dumps(_Model(instance).solve(settings)), flush=True)
