"""Orders as a task model."""

from itertools import pairwise

import numpy as np

from chainsched.problems.customization.indexed import IndexedOrders, Timing
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.costs import Costs
from chainsched.problems.tasks.features import Features
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import Machine, Route, Task
from chainsched.problems.tasks.timetable import Timetable


class OrderTasks(TaskModel[Timing]):
    """Each task is a job, and each resource a machine, under their own numbers.

    An order with several last tasks ends in a delivery, a further job of no time on a machine of
    its own, which carries the due date. With ``time_only``, options and holding cost nothing.
    """

    def __init__(self, orders: IndexedOrders, *, time_only: bool = False) -> None:
        self._orders, self._time_only, arrays = orders, time_only, orders.arrays
        resource, time = arrays.resource.tolist(), arrays.time.astype(np.int64).tolist()
        cost, routes = arrays.cost.tolist(), []
        for number, (first, end) in enumerate(pairwise(arrays.option_first.tolist())):
            times = dict(zip(resource[first:end], time[first:end], strict=True))
            prices = {} if time_only else dict(zip(times, cost[first:end], strict=True))
            holding = arrays.holding_rate if prices and orders.after[number] else 0.0
            routes.append(
                Route([Task(times, costs=prices, holding=holding)], orders.before[number])
            )
        dues, cells = [FOREVER] * orders.tasks, arrays.resources
        for order, due in enumerate(map(int, arrays.due) if arrays.tardiness_rate else ()):
            tasks = range(arrays.order_first[order], arrays.order_first[order + 1])
            last = [task for task in tasks if not orders.after[task]]
            if len(last) == 1:
                dues[last[0]] = due
            else:
                routes.append(Route([Task({cells: 0})], last))
                dues.append(due)
                cells += 1
        costs = Costs(
            weight=[1.0] * len(dues),
            release=[0] * len(dues),
            due=dues,
            makespan=arrays.makespan_rate,
            tardiness=arrays.tardiness_rate,
        )
        super().__init__(routes, [Machine(cell, 1) for cell in range(cells)], costs)

    def features(self) -> Features:
        costs = () if self._time_only else ("cost", "holding")
        return dict.fromkeys(("after", "due", "makespan", "tardiness", *costs), "orders")

    def to_solution(self, timetable: Timetable) -> Timing:
        orders = self._orders
        option = np.flatnonzero(orders.arrays.resource == timetable.machine[orders.task_of])
        return Timing(option, timetable.start[: orders.tasks].astype(float))

    def to_timetable(self, solution: Timing) -> Timetable:
        arrays = self._orders.arrays
        end = solution.start + arrays.time[solution.option]
        delivered = [end[before].max() for before in self.before[self._orders.tasks :]]
        columns = (
            (arrays.resource[solution.option], range(arrays.resources, len(self.machines))),
            (solution.start, delivered),
            (end, delivered),
        )
        return Timetable(*(np.append(*parts).astype(np.int64) for parts in columns))
