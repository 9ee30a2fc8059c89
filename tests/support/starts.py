"""The cost of every schedule of a tiny shop with whole times, from the rules alone.

Where starting early need not be best, orders do not suffice, so each operation gets an axis of all
its starts up to a horizon. A schedule with a later start is not seen.
"""

import math
from functools import reduce
from itertools import combinations, permutations, product

import numpy as np

_HORIZONS = {5: 15, 6: 10}
_HORIZON, _FAR = 24, 400


class Starts:
    def __init__(self, data):
        self.data, self.jobs = data, {job["name"]: job for job in data["jobs"]}
        self.steps = {
            (job["name"], number): {"family": job.get("family")} | step
            for job in data["jobs"]
            for number, step in enumerate(job["operations"], 1)
        }
        self.now, self.horizon = data.get("now", 0), _HORIZONS.get(len(self.steps), _HORIZON)
        self.fixed = {key: step["fixed"] for key, step in self.steps.items() if "fixed" in step}

    def least(self):
        return min((grid.cost.min() for grid in self.grids()), default=math.inf)

    def grids(self):
        """One for each choice of modes and machines."""
        for ways in product(*map(self.ways, self.steps)):
            yield Grid(self, dict(zip(self.steps, ways, strict=True)))

    def ways(self, key):
        """Each mode and machine, with the end that follows each start."""
        step, fixed = self.steps[key], self.fixed.get(key)
        own = {"needs": step.get("needs", {}), "setup": step.get("setup", 0), "cell": None}
        modes = step.get("modes") or [{"cell": c, "time": t} for c, t in step["times"].items()]
        for number, mode in enumerate(modes, 1):
            mode = own | mode | {"number": number if "modes" in step else None}
            count = self.data["cells"].get(mode["cell"])
            for machine in range(1, count + 1) if count else [None]:
                way = mode | {"machine": machine}
                if not fixed:
                    yield way | self.timing(way, step.get("unbroken"))
                elif number == fixed.get("mode", 1) and machine in (None, fixed.get("machine")):
                    start, end = np.array([[fixed["start"]], [fixed["end"]]])
                    yield way | {"time": (end - start)[0], "start": start, "end": end, "ok": True}

    def timing(self, way, unbroken):
        start, time = np.arange(self.horizon + 1), way["time"]
        if not time:
            return {"start": start, "end": start, "ok": True}
        work = self.open_time(way, [crew for crew, need in way["needs"].items() if need])
        end = np.minimum(work.searchsorted(work[start] + time), _FAR)
        ok = (work[start + 1] > work[start]) & (end < _FAR) & (not unbroken or end == start + time)
        return {"start": start, "end": end, "ok": ok}

    def open_time(self, way, crews=()):
        """Up to each moment."""
        moments, on = np.arange(_FAR), np.ones(_FAR, bool)
        shifts = [self.data.get("crew_shifts", {}).get(crew) for crew in crews]
        for shift in filter(None, [self.data.get("shifts", {}).get(way["cell"]), *shifts]):
            on &= np.any([(moments - a) % shift["period"] < b - a for a, b in shift["open"]], 0)
        for row in self.data.get("downtime", ()):
            here = all(row.get(key, way[key]) == way[key] for key in ("cell", "machine"))
            if row["crew"] in crews if "crew" in row else here:
                on[row["start"] : row["end"]] = False
        return np.append(0, on.cumsum())


class Grid:
    """``cost`` has an axis for each operation, and is infinite where a rule is broken."""

    def __init__(self, shop, ways):
        self.shop, self.ways, self.data, self.setups = shop, ways, shop.data, 0
        self.start, self.end, ok = (self._on_axes(column) for column in ("start", "end", "ok"))
        self.leave = {key: self._leave(key) for key in ways}
        rules = [*ok.values(), *self._windows(), *self._lags(), *self._machines(), *self._crews()]
        rules += [self._one_order(), *self._budgets()]
        feasible = reduce(np.logical_and, sorted(rules, key=np.size))
        shape = [len(way["start"]) for way in ways.values()]
        cost = np.where(feasible, self._cost(), math.inf) if feasible.any() else math.inf
        self.cost = np.broadcast_to(cost, shape)

    def rows(self, place):
        """The schedule at one place in ``cost``."""
        return [
            {"job": job, "step": step, "cell": way["cell"], "machine": way["machine"]}
            | {"start": int(way["start"][at]), "end": int(way["end"][at]), "mode": way["number"]}
            for ((job, step), way), at in zip(self.ways.items(), place, strict=True)
        ]

    def _on_axes(self, column):
        return {
            key: np.reshape(way[column], [-1 if other == key else 1 for other in self.ways])
            for key, way in self.ways.items()
        }

    def _leave(self, key):
        following = key[0], key[1] + 1
        blocking = self.shop.steps[key].get("blocking", self.data.get("blocking"))
        if blocking and following in self.ways:
            return np.maximum(self.end[key], self.start[following])
        return self.end[key]

    def _complete(self, name):
        last = name, len(self.shop.jobs[name]["operations"])
        return self.end[last] + self.shop.steps[last].get("wait", 0)

    def _windows(self):
        for key, step in self.shop.steps.items():
            job, pin = self.shop.jobs[key[0]], step.get("pin", {})
            if key in self.shop.fixed:
                continue
            yield self.start[key] >= max(self.shop.now, job["release"], step.get("release", 0))
            yield self.end[key] <= step.get("deadline", math.inf)
            yield self.start[key] == pin.get("start", self.start[key])
            yield all(self.ways[key][k] == pin[k] for k in ("cell", "machine") if k in pin)
            if key[1] == len(job["operations"]):
                yield self._complete(key[0]) <= job.get("deadline", math.inf)

    def _lags(self):
        for key in (key for key in self.ways if key not in self.shop.fixed):
            if key[1] == 1:
                for part in self.shop.jobs[key[0]].get("after", ()):
                    yield self.start[key] >= self._complete(part)
                continue
            previous = self.shop.steps[key[0], key[1] - 1]
            waited, wait = self.start[key] - self.end[key[0], key[1] - 1], previous.get("wait", 0)
            longest = previous.get("max_wait", wait if self.data.get("no_wait") else math.inf)
            yield (wait <= waited) & (waited <= longest)
        for link in self.data.get("links", ()):
            first, second = tuple(link["first"]), tuple(link["second"])
            events = [getattr(self, event) for event in link.get("kind", "end-start").split("-")]
            lag = events[1][second] - events[0][first]
            if not {first, second} <= self.shop.fixed.keys():
                yield (link.get("min", 0) <= lag) & (lag <= link.get("max", math.inf))

    def _before(self, one, other):
        return self.leave[one] <= self.start[other]

    def _machines(self):
        place = {key: (way["cell"], way["machine"]) for key, way in self.ways.items()}
        for machine in {machine for machine in place.values() if machine[0]}:
            here = [key for key in place if place[key] == machine]
            for one, other in combinations(here, 2):
                yield self._before(one, other) | self._before(other, one)
            yield from self._setups([key for key in here if self.ways[key]["time"]])

    def _setups(self, lasting):
        fixed, now, start = self.shop.fixed, self.shop.now, self.start
        for key, previous in product(lasting, [None, *lasting]):
            facts = key in fixed and (previous is None or previous in fixed)
            if key == previous or facts or not (setup := self._setup(previous, key)):
                continue
            since = start[previous] if previous else -1
            direct = since < start[key]
            for other in set(lasting) - {key, previous}:
                direct = direct & ~((since < start[other]) & (start[other] < start[key]))
            work = self.shop.open_time(self.ways[key])
            free = np.maximum(now, self.leave[previous]) if previous else now
            self.setups = self.setups + setup * direct
            yield ~direct | (work[start[key]] - work[free] >= setup)

    def _setup(self, previous, key):
        steps, cell = self.shop.steps, self.ways[key]["cell"]
        family, before = steps[key]["family"], previous and steps[previous]["family"]
        for where in (cell, None) if before or not previous else ():
            for row in self.data.get("changeovers", ()):
                if (row.get("cell"), row.get("previous"), row["next"]) == (where, before, family):
                    return row["time"]
        return 0 if family and before == family else self.ways[key]["setup"]

    def _crews(self):
        for crew, size in self.data.get("crews", {}).items():
            needs = {key: way["needs"].get(crew) for key, way in self.ways.items() if way["time"]}
            users = [key for key in needs if needs[key]]
            for key in users if sum(needs[key] for key in users) > size else ():
                moment = self.start[key]
                runs = {o: (self.start[o] <= moment) & (moment < self.end[o]) for o in users}
                by_free = sum(runs[other] for other in users if other not in self.shop.fixed)
                yield (sum(needs[other] * runs[other] for other in users) <= size) | (by_free == 0)

    def _one_order(self):
        if not self.data.get("permutation"):
            return True
        route = range(1, len(self.data["jobs"][0]["operations"]) + 1)
        fits = False
        for order in permutations(self.shop.jobs):
            pairs = product(combinations(order, 2), route)
            kept = (self.end[one, n] <= self.start[other, n] for (one, other), n in pairs)
            fits = fits | reduce(np.logical_and, kept, True)
        return fits

    def _budgets(self):
        for budget, size in self.data.get("budgets", {}).items():
            uses = {key: way.get("uses", {}).get(budget, 0) for key, way in self.ways.items()}
            by_free = sum(uses[key] for key in uses if key not in self.shop.fixed)
            yield sum(uses.values()) <= size or not by_free

    def _cost(self):
        terms = {"cost": [sum(way.get("cost", 0) for way in self.ways.values())]}
        terms["setup_time"] = [self.setups]
        for name, job in self.shop.jobs.items():
            complete, weight = self._complete(name), job.get("weight", 1)
            late = complete - job["due"] if "due" in job else 0
            for term, value in {
                "makespan": complete,
                "tardiness": weight * np.maximum(late, 0),
                "max_tardiness": weight * np.maximum(late, 0),
                "late_jobs": weight * (late > 0),
                "flow_time": weight * (complete - job["release"]),
                "earliness": job.get("earliness_weight", weight) * np.maximum(-late, 0),
            }.items():
                terms.setdefault(term, []).append(value)
        return sum(
            rate * reduce(np.maximum if term.startswith("ma") else np.add, terms[term])
            for term, rate in self.data.get("objective", {"makespan": 1}).items()
        )
