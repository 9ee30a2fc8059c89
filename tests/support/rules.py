"""Tiny shops with any mix of the further rules and the floor's, and the cases with known optima."""

import csv
import math
import random
from functools import cache

import pytest

from support.cases import CASES
from support.floors import TERMS
from support.starts import Starts

RULES = ("modes", "crew_hours", "deadlines", "max_wait", "blocking", "pins", "links")
RULES += ("permutation", "earliness")
FLOOR = ("setups", "shifts", "downtime", "waits", "after", "crews", "fixed", "objective")

with (CASES / "rules" / "reference.csv").open() as table:
    RULE_OPTIMA = {
        row["case"]: math.inf if row["optimum"] == "infeasible" else int(row["optimum"])
        for row in csv.DictReader(table)
    }


def ruled(seed, rules=None):
    """Plain data with whole times. Without ``rules``, it draws a few of them."""
    rng = random.Random(seed)
    has = {*(rules or rng.sample(RULES, rng.choice((1, 2, 2, 3, 4))))}
    has |= {name for name in FLOOR if rules is None and rng.random() < 0.35}
    return _Drawing(rng, has).data


@cache
def enumerated(seed, rules=None):
    """The least cost of the schedules that start within the enumeration's horizon."""
    return float(Starts(ruled(seed, rules)).least())


def assert_optimal(result, data, best):
    """A checked schedule may beat the enumeration only by starting beyond its horizon."""
    assert not {"refuted_bounds", "solver_error"} & set(result.details)
    if result.solution is None:
        assert best == math.inf
    elif result.objective != pytest.approx(best):
        assert result.objective < best
        assert max(row.start for row in result.solution.operations) > Starts(data).horizon


def in_unit(data, unit):
    """The same shop with every time multiplied by ``unit``. So is its optimum."""
    times = {"time", "times", "setup", "wait", "max_wait", "release", "deadline", "due", "now"}
    times |= {"start", "end", "min", "max", "period", "open", "cost", "late_jobs"}

    def scaled(value, is_time):
        if isinstance(value, dict):
            return {key: scaled(own, is_time or key in times) for key, own in value.items()}
        if isinstance(value, list):
            return [scaled(own, is_time) for own in value]
        return float(value * unit) if is_time else value

    weights = data.get("objective", {})
    objective = {t: float(rate * unit) if t == "late_jobs" else rate for t, rate in weights.items()}
    return scaled(data, False) | ({"objective": objective} if objective else {})


class _Drawing:
    def __init__(self, rng, has):
        self.rng, self.has, self.number = rng, has, rng.randint
        if "crew_hours" in has:
            has.add("crews")
        self.one_order = "permutation" in has
        self.data = {"problem": "shop", "cells": {"A": self.pick(1, 2), "B": 1}, "jobs": []}
        shapes = (2, 2), (2, 2), (1, 1, 1, 1), (2, 1, 1), (3, 1), (1, 2, 1)
        if self.one_order:
            self.data |= {"permutation": True, "cells": {"A": 1, "B": 1}}
            shapes = (2, 2), (2, 2), (2, 2, 2) if len(has) < 4 else (2, 2), (1, 1, 1)
        for length in self.pick(*shapes):
            self.add_job(length)
        for name in sorted(has):
            getattr(self, f"add_{name}", lambda: None)()
        if "fixed" in has:
            self.fix_one()

    def pick(self, *values):
        return self.rng.choice(values)

    def chance(self, one_in):
        return self.number(1, one_in) == 1

    def time(self):
        return 0 if self.chance(10) else self.number(1, 3)

    def some_steps(self, one_in):
        steps = [step for job in self.data["jobs"] for step in job["operations"]]
        return [step for step in steps if self.chance(one_in)] or [self.pick(*steps)]

    def needs(self):
        return {"men": self.pick(1, 1, 0, 2), "tool": self.pick(0, 0, 1)}

    def shift(self):
        start = self.number(-1, 4)
        spans = [[start, start + self.number(2, 5)], [start + 6, start + 7]]
        return {"period": self.pick(8, 8, 6, 4), "open": spans[: self.pick(1, 1, 2)]}

    def stop(self, **place):
        start = self.number(0, 8)
        self.data.setdefault("downtime", []).append(
            place | {"start": start, "end": start + self.number(1, 3)}
        )

    def add_job(self, length):
        routes = ["AB"[n] if self.one_order else self.pick("A", "B", "AB") for n in range(length)]
        steps = [{"times": {cell: self.time() for cell in cells}} for cells in routes]
        job = {"name": f"J{len(self.data['jobs'])}", "release": self.number(0, 2)}
        job |= {"weight": self.pick(1, 2, 0, 3), "operations": steps}
        self.data["jobs"].append(job | ({} if self.chance(5) else {"due": self.number(-1, 12)}))

    def add_after(self):
        for index, job in enumerate(jobs := self.data["jobs"]):
            job["after"] = [other["name"] for other in jobs[:index] if self.chance(3)]

    def add_blocking(self):
        if self.chance(2):
            self.data["blocking"] = True
        for step in self.some_steps(2):
            step["blocking"] = not ("blocking" in self.data and self.chance(3))

    def add_crew_hours(self):
        crews = self.pick(["men"], ["tool"], ["men", "tool"], [])
        self.data["crew_shifts"] = {crew: self.shift() for crew in crews}
        if not crews or self.chance(2):
            self.stop(crew=self.pick("men", "tool"))
        for step in self.some_steps(4):
            step["unbroken"] = True

    def add_crews(self):
        self.data["crews"] = {"men": self.pick(2, 2, 3), "tool": 1}
        for step in self.some_steps(1):
            step["needs"] = self.needs()

    def add_deadlines(self):
        for part in (*self.some_steps(4), *(job for job in self.data["jobs"] if self.chance(3))):
            part["deadline"] = self.number(4, 14)
        for step in self.some_steps(4):
            step["release"] = self.number(0, 6)

    def add_downtime(self):
        self.stop(**self.pick({}, {"cell": "B"}, {"cell": "A", "machine": self.data["cells"]["A"]}))

    def add_earliness(self):
        self.data["objective"] = {"earliness": self.pick(1, 2)}
        self.data["objective"] |= self.pick({}, {"tardiness": 1}, {"tardiness": 2})
        for job in (job for job in self.data["jobs"] if self.chance(2)):
            job["earliness_weight"] = self.number(0, 3)

    def add_links(self):
        keys = [[j["name"], n + 1] for j in self.data["jobs"] for n in range(len(j["operations"]))]
        self.data["links"] = []
        for _ in range(self.pick(1, 1, 2)):
            first, second = self.rng.sample(keys, 2)
            kind = self.pick("end-start", "start-start", "end-end", "start-end")
            link = {"first": first, "second": second, "kind": kind, "min": self.number(-4, 3)}
            longest = {"max": link["min"] + self.number(0, 5)} if self.chance(2) else {}
            self.data["links"].append(link | longest)

    def add_max_wait(self):
        if self.chance(2):
            self.data["no_wait"] = True
        for step in self.some_steps(2):
            step["max_wait"] = self.number(0, 2)

    def add_modes(self):
        self.data["budgets"] = {"steel": self.number(1, 5)}
        self.data["objective"] = self.data.get("objective", {"makespan": 1})
        self.data["objective"] |= {"cost": self.pick(1, 2, 0)}
        for step in self.some_steps(2):
            cells = list(step.pop("times"))
            cells += [self.pick(*cells) if self.one_order else self.pick("A", "B", None, None)]
            step["modes"] = [self.mode(cell) for cell in cells[-self.pick(1, 2, 2, 3) :]]

    def mode(self, cell):
        mode = {"time": self.time(), "cost": self.number(0, 3)} | ({"cell": cell} if cell else {})
        if "crews" in self.has and self.chance(2):
            mode["needs"] = self.needs()
        if cell and "setups" in self.has and self.chance(2):
            mode["setup"] = self.number(0, 3)
        return mode | ({"uses": {"steel": self.number(1, 2)}} if self.chance(2) else {})

    def add_objective(self):
        terms = {term: self.pick(1, 2) for term in self.rng.sample(TERMS, self.pick(1, 1, 2))}
        others = self.data.get("objective", {})
        self.data["objective"] = {t: others[t] for t in others if t != "makespan"} | terms

    def add_pins(self):
        for step in self.some_steps(4):
            cells = [
                *step.get("times", ()),
                *(m["cell"] for m in step.get("modes", ()) if "cell" in m),
            ]
            cell, start = self.pick(*cells or "A"), {"start": self.number(1, 9)}
            machine = {"machine": self.number(1, self.data["cells"][cell])}
            places = [{"cell": cell}, {"cell": cell} | machine, machine, {"cell": cell} | start]
            step["pin"] = self.pick(start, start, *places * bool(cells))

    def add_setups(self):
        for step in self.some_steps(1):
            step |= {"setup": self.number(0, 2), "family": self.pick("x", "y", "z", None)}
        keys = [
            (self.pick(None, "A", "B"), self.pick("x", "y", "z", None), self.pick("x", "y"))
            for _ in range(4)
        ]
        self.data["changeovers"] = [
            {"cell": cell, "previous": previous, "next": family, "time": self.number(0, 4)}
            for cell, previous, family in dict.fromkeys(keys)
        ]

    def add_shifts(self):
        self.data["shifts"] = {cell: self.shift() for cell in self.pick("A", "B", "AB")}
        for step in self.some_steps(4):
            step["unbroken"] = True

    def add_waits(self):
        for step in self.some_steps(2):
            step["wait"] = self.number(0, 2)
            if "max_wait" in step:
                step["max_wait"] += step["wait"]

    def fix_one(self):
        """A job's first operation, or its first two. They may be over, under way or to come."""
        self.data["now"] = self.number(0, 3)
        job = self.pick(*(job for job in self.data["jobs"] if not job.get("after")))
        end = job["release"]
        for step in job["operations"][: self.pick(1, 1, 2)]:
            start = end + self.number(0, 3)
            end = start + self.time()
            cell = step["modes"][0].get("cell") if "modes" in step else next(iter(step["times"]))
            step["fixed"] = {"start": start, "end": end} | ({"mode": 1} if "modes" in step else {})
            step["fixed"] |= {"cell": cell, "machine": self.data["cells"][cell]} if cell else {}
