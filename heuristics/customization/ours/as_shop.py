"""Orders of tasks as a shop floor, whose search does better where time counts for most."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from chainsched.core.incumbent import Incumbent
from chainsched.core.records import MAX_VALUE
from chainsched.core.run import Run
from chainsched.heuristics.customization.decoder import CustomizationDecoder
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.floor.operators import search_in_form
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders, Timing
from chainsched.problems.shop import Shop
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import Timetable
from chainsched.problems.shop.validation import MAX_OPERATIONS

# With fewer tasks either search finds the optimum.
_FEWEST_TASKS = 16
# About what it takes to state a task as a job and dispatch it.
_SECONDS_PER_TASK = 2e-4
# Costing a schedule with its options' costs and holding may take this share of the time.
_COSTING_SHARE = 0.05
_DELIVERY = "delivery"


def fits(orders: IndexedOrders, seconds: float) -> bool:
    arrays = orders.arrays
    numbers = (
        arrays.time.sum(),
        np.abs(arrays.due).max(),
        arrays.makespan_rate,
        arrays.tardiness_rate,
    )
    most = min(MAX_OPERATIONS - orders.orders, seconds / _SECONDS_PER_TASK)
    timed = arrays.makespan_rate or arrays.tardiness_rate
    return bool(timed) and _FEWEST_TASKS <= orders.tasks <= most and max(numbers) <= MAX_VALUE


def only_time_counts(orders: IndexedOrders) -> bool:
    arrays = orders.arrays
    costs_differ = (arrays.cost != orders.least(arrays.cost)[orders.task_of]).any()
    return not (costs_differ or (arrays.holding_rate and arrays.cost.any() and orders.arcs))


def search(
    decoder: CustomizationDecoder, run: Run[CustomizationSolution], parameters: SearchParameters
) -> None:
    """The floor sees neither the options' costs nor holding. They are added to what it finds."""
    floor, relay = IndexedFloor(_as_shop(decoder.orders)), _Relay(decoder, run)
    form = _Timings(decoder.orders, floor)
    outer: Run[Any] = run
    inner = replace(outer, best=relay, details={})
    if start := run.best.solution:
        timing = decoder.orders.to_timing(start)
        relay.offer(floor.cost(form.to_timetable(timing)), lambda: timing)
    try:
        search_in_form(floor, form, inner, parameters)
    finally:
        relay.pass_on()
    for key in ("children", "population"):
        run.details.setdefault(key, inner.details.get(key, 0))


def _as_shop(orders: IndexedOrders) -> Shop:
    """In ticks. Each task is a job, and each order ends in one that takes no time."""
    arrays = orders.arrays
    jobs: list[dict[str, Any]] = [
        {
            "name": str(task),
            "after": [str(earlier) for earlier in orders.before[task]],
            "operations": [
                {
                    "times": {
                        str(arrays.resource[o]): arrays.time[o] for o in orders.options_of(task)
                    }
                }
            ],
        }
        for task in range(orders.tasks)
    ]
    for order, due in enumerate(arrays.due.tolist() if arrays.tardiness_rate else ()):
        tasks = range(arrays.order_first[order], arrays.order_first[order + 1])
        last = [task for task in tasks if not orders.after[task]]
        if len(last) == 1:
            jobs[last[0]]["due"] = due
        else:
            ending = {
                "after": list(map(str, last)),
                "operations": [{"times": {f"{_DELIVERY} {order}": 0}}],
            }
            jobs.append({"name": f"{_DELIVERY} {order}", "due": due} | ending)
    cells = {cell: 1 for job in jobs for cell in job["operations"][0]["times"]}
    objective = {"makespan": arrays.makespan_rate, "tardiness": arrays.tardiness_rate}
    return Shop.parse({"cells": cells, "jobs": jobs, "objective": objective})


class _Timings:
    """The floor's operations are the tasks, and then the deliveries."""

    def __init__(self, orders: IndexedOrders, floor: IndexedFloor) -> None:
        self._orders, self._floor = orders, floor
        resources = range(orders.arrays.resources)
        machine_of = np.array([floor.machines_of[str(resource)][0] for resource in resources])
        self._machine = machine_of[orders.arrays.resource]
        """By option."""

    def to_solution(self, timetable: Timetable) -> Timing:
        option = np.flatnonzero(self._machine == timetable.machine[self._orders.task_of])
        return Timing(option, timetable.start[: self._orders.tasks].astype(float))

    def to_timetable(self, solution: Timing) -> Timetable:
        floor, end = self._floor, solution.start + self._orders.arrays.time[solution.option]
        deliveries = range(self._orders.tasks, floor.operations)
        delivered = [end[list(floor.before[op])].max() for op in deliveries]
        machines = [floor.machines_of[next(iter(floor.times[op]))][0] for op in deliveries]
        columns = (
            (self._machine[solution.option], machines),
            (solution.start, delivered),
            (end, delivered),
        )
        return Timetable(*(np.append(*parts).astype(np.int64) for parts in columns))


class _Relay(Incumbent[Timing]):
    """Keeps the floor's best schedule, and passes it on at its whole cost."""

    def __init__(self, decoder: CustomizationDecoder, run: Run[CustomizationSolution]) -> None:
        super().__init__(lambda: run.budget.elapsed)
        self._decoder, self._orders, self._run = decoder, decoder.orders, run
        self._exact, self._next_costing = only_time_counts(self._orders), 0.0
        self._fixed_cost = float(self._orders.least(self._orders.arrays.cost).sum())

    @property
    def closed(self) -> bool:
        return self._run.best.closed

    def offer(
        self, objective: float, build: Callable[[], Timing], tie_break: tuple[float, ...] = ()
    ) -> bool:
        budget, better = self._run.budget, super().offer(objective, build, tie_break)
        if better and self._exact:
            self._run.offer(objective + self._fixed_cost, lambda: self._orders.to_solution(build()))
        elif better and (budget.repeatable or budget.elapsed >= self._next_costing):
            began = budget.elapsed
            self.pass_on()
            self._next_costing = began + (budget.elapsed - began) / _COSTING_SHARE
        return better

    def pass_on(self) -> None:
        if best := self.solution:
            decoder, orders = self._decoder, self._orders
            timing = decoder.timing(decoder.genome(orders.sequence(best), best.option))
            self._run.offer(orders.cost(timing), lambda: orders.to_solution(timing))
