"""Where only time counts, orders of tasks are a shop floor, whose search does better on them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from chainsched.core.incumbent import Incumbent
from chainsched.core.records import MAX_VALUE
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.floor.species import search as floor_search
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders, Timing
from chainsched.problems.shop import Shop, ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor

# With fewer tasks either search finds the optimum, and with more the tuned rule does as well.
_SIZES = range(16, 3001)
_DELIVERY = "delivery"


def is_a_shop(orders: IndexedOrders) -> bool:
    arrays = orders.arrays
    priced = (arrays.cost != orders.least(arrays.cost)[orders.task_of]).any()
    held = arrays.holding_rate and arrays.cost.any() and orders.arcs
    numbers = (
        arrays.time.sum(),
        np.abs(arrays.due).max(),
        arrays.makespan_rate,
        arrays.tardiness_rate,
    )
    return orders.tasks in _SIZES and not (priced or held) and max(numbers) <= MAX_VALUE


def search(
    orders: IndexedOrders, run: Run[CustomizationSolution], parameters: SearchParameters
) -> None:
    inner: Run[Any] = replace(run, best=_Relay(orders, run))
    if start := run.best.solution:
        timing = orders.to_timing(start)
        fixed_cost = orders.least(orders.arrays.cost).sum()
        inner.best.offer(orders.cost(timing) - fixed_cost, lambda: _as_schedule(orders, timing))
    floor_search(IndexedFloor(_as_shop(orders)), inner, parameters)
    run.details.pop("best_rule", None)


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
        own = range(arrays.order_first[order], arrays.order_first[order + 1])
        last = [task for task in own if not orders.after[task]]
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


def _as_schedule(orders: IndexedOrders, timing: Timing) -> ShopSolution:
    arrays = orders.arrays
    ends = timing.start + arrays.time[timing.option]
    rows = [
        (str(task), str(arrays.resource[timing.option[task]]), timing.start[task], ends[task])
        for task in range(orders.tasks)
    ]
    sinks = np.bincount(arrays.order_of, np.diff(arrays.after_first) == 0)
    for order, end in enumerate(np.maximum.reduceat(ends, arrays.order_first[:-1])):
        if sinks[order] > 1 and arrays.tardiness_rate:
            rows.append((f"{_DELIVERY} {order}", f"{_DELIVERY} {order}", end, end))
    keys = ("job", "cell", "start", "end")
    return ShopSolution.parse(
        {"operations": [dict(zip(keys, row, strict=True), step=1, machine=1) for row in rows]}
    )


class _Relay(Incumbent[Any]):
    """Keeps the shop's best schedule, and passes each on as a solution of the orders."""

    def __init__(self, orders: IndexedOrders, run: Run[CustomizationSolution]) -> None:
        super().__init__(lambda: run.budget.elapsed)
        self._orders, self._run = orders, run
        self._fixed_cost = float(orders.least(orders.arrays.cost).sum())

    @property
    def closed(self) -> bool:
        return self._run.best.closed

    def offer(
        self, objective: float, build: Callable[[], Any], tie_break: tuple[float, ...] = ()
    ) -> bool:
        self._run.offer(objective + self._fixed_cost, lambda: self._translated(build()))
        return super().offer(objective, build, tie_break)

    def _translated(self, schedule: ShopSolution) -> CustomizationSolution:
        orders = self._orders
        rows = schedule.operations[: orders.tasks]
        used = np.array([int(row.cell) for row in rows])
        option = np.flatnonzero(orders.arrays.resource == used[orders.task_of])
        return orders.to_solution(Timing(option, np.array([row.start for row in rows], float)))
