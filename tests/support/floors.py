"""Tiny shop floors with any mix of features, and their optima from the rules alone."""

import math
import random
from fractions import Fraction

from hypothesis import strategies as st

import chainsched

TERMS = ("makespan", "tardiness", "max_tardiness", "late_jobs", "flow_time", "setup_time")
FEATURES = ("setups", "shifts", "downtime", "waits", "after", "crews", "fixed", "objective")
FEATURES += ("releases",)


@st.composite
def floors(draw, unit=1, noise=0, weights=(1, 2, 0, 3), additions=None):
    """Plain data. A time is a small multiple of ``unit``, plus up to ``noise`` if it is not 0.

    ``additions`` draws a few numbers, of which each time then gets one in place of the noise.
    """
    added = st.integers(0, noise) if additions is None else st.sampled_from(draw(additions))

    def number(least, most):
        multiple = draw(st.integers(least, most))
        return multiple and multiple * unit + draw(added)

    def chance(one_in):
        return draw(st.integers(1, one_in)) == one_in

    def pick(*values):
        return draw(st.sampled_from(values))

    def span(least, most, longest):
        start = number(least, most)
        return start, start + number(1, longest)

    has = {feature for feature in FEATURES if draw(st.booleans())}
    data = {"problem": "shop", "cells": {"A": pick(1, 2), "B": 1}, "jobs": []}
    if chance(10):
        has, data["routing"] = {"objective"}, "open"
    for index, length in enumerate(pick((2, 2), (1, 1, 1, 1), (2, 1, 2), (3, 1), (1, 2, 1))):
        steps = [
            {"times": {cell: 0 if chance(9) else number(1, 4) for cell in pick("A", "B", "AB")}}
            for _ in range(length)
        ]
        job = {"name": f"J{index}", "release": number(0, 2), "operations": steps}
        job |= {"weight": pick(*weights)} | ({} if chance(5) else {"due": number(-2, 10)})
        if "after" in has:
            job["after"] = [other["name"] for other in data["jobs"] if chance(3)]
        for step in steps:
            if "setups" in has:
                step |= {"setup": number(0, 3), "family": pick("x", "y", "z", None)}
            if "waits" in has:
                step["wait"] = number(0, 3)
            if "releases" in has and chance(2):
                step["release"] = number(0, 12)
            if has & {"shifts", "downtime"}:
                step["unbroken"] = chance(4)
            if "crews" in has:
                step["needs"] = {"men": pick(1, 1, 0, 2), "tool": pick(0, 0, 1)}
        data["jobs"].append(job)

    if "objective" in has:
        named = draw(st.lists(st.sampled_from(TERMS), min_size=1, max_size=3, unique=True))
        data["objective"] = {term: pick(*filter(None, weights)) for term in named}
    if "setups" in has:
        keys = {
            (pick(None, "A", "B"), pick("x", "y", "z", None), pick("x", "y")): 0 for _ in range(5)
        }
        data["changeovers"] = [
            {"cell": cell, "previous": previous, "next": family, "time": number(0, 7)}
            for cell, previous, family in keys
        ]
    if "shifts" in has:
        data["shifts"] = {
            cell: {
                "period": number(7, 10),
                "open": [span(-1, 7, 5) for _ in range(pick(1, 2, 1, 2, 0))],
            }
            for cell in pick("A", "B", "AB")
        }
    if "downtime" in has:
        places = [
            pick({}, {"cell": "B"}, {"cell": "A", "machine": data["cells"]["A"]}) for _ in "12"
        ]
        data["downtime"] = [
            p | dict(zip(("start", "end"), span(0, 9, 4), strict=True)) for p in places
        ]
    if "crews" in has:
        data["crews"] = {"men": pick(2, 2, 3, 1), "tool": 1}
    if "fixed" in has:
        data["now"], free = number(0, 3), {"A": 0, "B": 0}
        for job in (job for job in data["jobs"] if not job.get("after") and chance(2)):
            cell = pick("A", "B")
            start = free[cell] + number(0, 6)
            free[cell] = max(job["release"], start + number(0, 3))
            fixed = {
                "cell": cell,
                "machine": data["cells"][cell],
                "start": start,
                "end": free[cell],
            }
            job["operations"][0]["fixed"] = fixed
    return data


def _over(denominator):
    return st.integers(1, denominator - 1).map(lambda count: Fraction(count, denominator))


def _long_decimal(seed):
    """Its digits are random, since Hypothesis would draw numbers that differ only in the last."""
    return Fraction(random.Random(seed).randrange(10**13), 10**13)


def mixed_floors():
    """Whole numbers, thirds and long decimals in one shop. They repeat, so sums often just fit."""
    long = st.integers(0, 10**6).map(_long_decimal)
    short = st.one_of(_over(3), _over(7), _over(60), _over(10**4))
    additions = st.tuples(st.just(0), short, long, st.one_of(st.just(0), short, long))
    return floors(weights=(1, Fraction(1, 3), 0, Fraction(7, 5)), additions=additions)


def as_shop(data):
    def floats(value):
        if isinstance(value, dict):
            return {key: floats(own) for key, own in value.items()}
        if isinstance(value, list | tuple):
            return [floats(own) for own in value]
        return float(value) if isinstance(value, Fraction) else value

    return chainsched.Shop.parse(floats(data))


def optimum(data):
    return min((cost for cost, _ in Enumeration(data).schedules({})), default=math.inf)


class Enumeration:
    """Every order of the operations on every machine, each started as soon as the rules allow."""

    def __init__(self, data):
        self.data, self.jobs = data, {job["name"]: job for job in data["jobs"]}
        self.steps = {
            (job["name"], number): {"family": job.get("family")} | step
            for job in data["jobs"]
            for number, step in enumerate(job["operations"], 1)
        }
        self.fixed = {key: step["fixed"] for key, step in self.steps.items() if "fixed" in step}
        self.now, self.open = data.get("now", 0), data.get("routing") == "open"

    def schedules(self, placed, setups=0):
        """``placed`` maps an operation to its (cell, machine), start and end, in their order."""
        if len(placed) == len(self.steps):
            yield self.cost(placed, setups), placed
        for key, step in self.steps.items():
            if key in placed or not all(other in placed for other in self.before(key)):
                continue
            if pin := self.fixed.get(key):
                machines = [(pin["cell"], pin["machine"])]
            else:
                machines = [(c, n + 1) for c in step["times"] for n in range(self.data["cells"][c])]
            for machine in machines:
                if found := self.place(key, machine, placed):
                    start, end, setup = found
                    yield from self.schedules(placed | {key: (machine, start, end)}, setups + setup)

    def before(self, key):
        if self.open:
            return []
        if key[1] > 1:
            return [(key[0], key[1] - 1)]
        return [(n, len(self.jobs[n]["operations"])) for n in self.jobs[key[0]].get("after", ())]

    def place(self, key, machine, placed):
        step, pin = self.steps[key], self.fixed.get(key)
        time = pin["end"] - pin["start"] if pin else step["times"][machine[0]]
        here = [other for other, row in placed.items() if row[0] == machine]
        lasting = [other for other in here if placed[other][2] > placed[other][1]]
        previous = lasting[-1] if lasting else None
        facts = pin and (previous is None or previous in self.fixed)
        setup = 0 if facts or not time else self.setup(machine[0], previous, step)
        limits = [placed[other][2] for other in here]
        if setup:
            since = max(self.now, placed[previous][2] if previous else 0)
            if (prepared := self.run(machine, since, setup, False)) is None:
                return None
            limits.append(prepared[1])
        if pin:
            return (pin["start"], pin["end"], setup) if pin["start"] >= max([0, *limits]) else None
        limits += [self.now, self.jobs[key[0]]["release"], step.get("release", 0)]
        limits += [placed[o][2] + self.steps[o].get("wait", 0) for o in self.before(key)]
        limits += [row[2] for other, row in placed.items() if self.open and other[0] == key[0]]
        others = {o: row[1:] for o, row in placed.items()}
        others |= {o: (pin["start"], pin["end"]) for o, pin in self.fixed.items()}
        for earliest in sorted({max([*limits, end]) for _, end in [(0, 0), *others.values()]}):
            span = self.run(machine, earliest, time, step.get("unbroken"))
            if span and self.staffed(step, *span, others):
                return *span, setup
        return None

    def setup(self, cell, previous, step):
        family, before = step["family"], previous and self.steps[previous]["family"]
        for where in (cell, None) if before or not previous else ():
            for row in self.data.get("changeovers", ()):
                if (row.get("cell"), row.get("previous"), row["next"]) == (where, before, family):
                    return row["time"]
        return 0 if family and before == family else step.get("setup", 0)

    def staffed(self, step, start, end, others):
        for crew, need in step.get("needs", {}).items():
            for moment in {start, *(begins for begins, _ in others.values())}:
                running = (o for o, (begins, ends) in others.items() if begins <= moment < ends)
                held = sum(self.steps[other].get("needs", {}).get(crew, 0) for other in running)
                if need and start <= moment < end and held + need > self.data["crews"][crew]:
                    return False
        return True

    def run(self, machine, moment, time, unbroken):
        """Walks from one change of the calendar to the next."""
        shift = self.data.get("shifts", {}).get(machine[0])
        down = [
            (row["start"], row["end"])
            for row in self.data.get("downtime", ())
            if row.get("cell", machine[0]) == machine[0]
            and row.get("machine", machine[1]) == machine[1]
        ]
        start, left = None, time
        for _ in range(200):
            if not left:
                return moment if start is None else start, moment
            on, changes = True, [moment + left, *(edge for span in down for edge in span)]
            if shift:
                period = shift["period"]
                on = any((moment - a) % period < b - a for a, b in shift["open"])
                changes += [
                    moment + ((e - moment) % period or period) for s in shift["open"] for e in s
                ]
            if on and not any(a <= moment < b for a, b in down):
                following = min(change for change in changes if change > moment)
                start, left = moment if start is None else start, left - (following - moment)
            else:
                following = min((c for c in changes[1:] if c > moment), default=moment)
                start, left = (None, time) if unbroken else (start, left)
            moment = following
        return None

    def cost(self, placed, setups):
        terms = dict.fromkeys(TERMS, 0) | {"setup_time": setups}
        for name, job in self.jobs.items():
            last = len(job["operations"])
            ends = (placed[name, n][2] for n in range(1 if self.open else last, last + 1))
            complete, weight = max(ends) + job["operations"][-1].get("wait", 0), job["weight"]
            late = max(0, complete - job.get("due", complete))
            terms["makespan"] = max(terms["makespan"], complete)
            terms["tardiness"] += weight * late
            terms["max_tardiness"] = max(terms["max_tardiness"], weight * late)
            terms["late_jobs"] += weight * (late > 0)
            terms["flow_time"] += weight * (complete - job["release"])
        weights = self.data.get("objective", {"makespan": 1})
        return sum(rate * terms[term] for term, rate in weights.items())
