"""Lower bounds on each term of the objective that take no solver."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chainsched.problems.shop.bounds import confined_sets, load_bound, preemptive_bound
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.features import FLOOR, RULES, takes
from chainsched.problems.tasks.least_setups import LeastSetups

# Operations times trials, for the largest tardiness. More trials settle more of its digits.
_TRIAL_WORK, _MOST_TRIALS = 100_000, 30


class Least(NamedTuple):
    """No schedule does better in any of these. Times are in ticks."""

    complete: list[int]
    makespan: int
    worst: float
    setups: int


class Load(NamedTuple):
    """Operations as the plain shop's bounds read them. A pause only makes one longer."""

    heads: Sequence[int]
    shortest: Sequence[int]
    tails: Sequence[int]


class Pool(NamedTuple):
    """Operations of which no more than ``size`` run at once. ``cells`` is empty for a crew."""

    cells: frozenset[int]
    size: int
    operations: list[int]


@takes(*FLOOR, *RULES)
def lower_bound(floor: IndexedFloor) -> float:
    """Rules that only forbid schedules are left out, and so is earliness."""
    costs, least = floor.costs.regular, least_terms(floor)
    cheapest = math.fsum(min(own.values(), default=0) for own in floor.option_costs)
    longer = costs.makespan * (least.makespan - max(least.complete))
    later = costs.max_tardiness * (least.worst - costs.worst(least.complete))
    return costs.total(least.complete, least.setups) + longer + later + cheapest


def least_terms(floor: IndexedFloor) -> Least:
    costs, setups = floor.costs, LeastSetups(floor)
    complete = floor.completions(floor.alone[1])
    for job in range(floor.jobs) if floor.open else ():
        complete[job] = costs.release[job] + sum(floor.shortest[o] for o in floor.endings(job))
    makespan, worst = max(complete), costs.worst(complete)
    if costs.makespan:
        makespan = max([makespan, *_makespans(floor, setups)])
    if costs.max_tardiness:
        worst = _least_worst(floor, worst)
    return Least(complete, makespan, worst, setups.in_all() if costs.setup_time else 0)


def pools_of(floor: IndexedFloor) -> Iterator[Pool]:
    for cells, operations in confined_sets({op: floor.times[op] for op in floor.free}):
        yield Pool(cells, sum(len(floor.machines_of[cell]) for cell in cells), operations)
    for crew, size in enumerate(() if floor.open else floor.crew_size):
        users = [op for op in floor.free if crew in floor.needs[op] and floor.shortest[op]]
        if users:
            yield Pool(frozenset(), size // min(floor.needs[op][crew] for op in users), users)


def _makespans(floor: IndexedFloor, setups: LeastSetups) -> Iterator[int]:
    load = Load(floor.alone[0], floor.shortest, floor.tails)
    for cells, size, operations in pools_of(floor):
        yield load_bound(load, operations, size)
        yield preemptive_bound(load, operations, size)
        lasting = [op for op in operations if floor.shortest[op]]
        if cells and lasting:
            work, tail = sum(load.shortest[o] for o in lasting), min(load.tails[o] for o in lasting)
            yield _time_for(floor, cells, min(load.heads[op] for op in lasting), work) + tail
            if len(cells) == 1 and (changing := setups.in_cell(*cells)):
                # An operation that could have gone elsewhere may be the one with the set-up.
                yield _time_for(floor, cells, floor.now, work + changing) + tail


def _time_for(floor: IndexedFloor, cells: frozenset[int], since: int, work: int) -> int:
    """The first moment by which the cells' machines have been open for so long."""
    counts = Counter(floor.machines[m].calendar for cell in cells for m in floor.machines_of[cell])

    def offered(moment: int) -> int:
        return sum(count * calendar.work_at(moment) for calendar, count in counts.items())

    needed = offered(since) + work
    latest = min(calendar.place(since, work)[1] for calendar in counts if calendar.longest)
    return since + bisect_left(range(since, latest), needed, key=offered)


def _least_worst(floor: IndexedFloor, low: float) -> float:
    """Raise a trial value for as long as some pool cannot keep the deadlines that it sets."""
    costs, pools = floor.costs, list(pools_of(floor))
    trials = min(_MOST_TRIALS, _TRIAL_WORK // (1 + sum(len(pool.operations) for pool in pools)))

    def overrun(trial: float) -> int:
        tails = [-FOREVER] * floor.operations
        for job, (due, weight) in enumerate(zip(costs.due, costs.weight, strict=True)):
            for op in floor.endings(job) if weight and due < FOREVER else ():
                tails[op] = floor.wait[op] - due - int(trial / weight * (1 + 1e-12))
        for op in reversed(floor.free):
            for later in floor.after[op]:
                tails[op] = max(tails[op], floor.wait[op] + floor.shortest[later] + tails[later])
        load = Load(floor.alone[0], floor.shortest, tails)
        return max((preemptive_bound(load, ops, size) for _, size, ops in pools), default=0)

    high = low + (overrun(low) * max(costs.weight) if trials else 0)
    for _ in range(trials - 1 if high > low else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if overrun(middle) else (low, middle)
    return low
