"""Orders, as the shop's prover takes them."""

from fractions import Fraction

import numpy as np

from chainsched.bounds.shop.encoding.members import Cell
from chainsched.bounds.shop.subject import Subject
from chainsched.core.numbers import Array
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders
from chainsched.problems.customization.tasks import OrderTasks
from chainsched.problems.tasks.timetable import Timetable


class OrdersSubject(Subject[CustomizationSolution]):
    tasks: OrderTasks

    def __init__(self, orders: IndexedOrders, step: Fraction) -> None:
        self._orders, self.tasks, self.step = orders, OrderTasks(orders), step
        self.cells = [Cell([number]) for number in range(len(self.tasks.machines))]

    def first_solution(self) -> CustomizationSolution:
        return self._orders.to_solution(self._orders.first_timing())

    def to_timetable(self, solution: CustomizationSolution) -> Timetable:
        return self.tasks.to_timetable(self._orders.to_timing(solution))

    def to_solution(self, timetable: Timetable) -> CustomizationSolution:
        return self._orders.to_solution(self.tasks.to_solution(timetable))

    def job_of(self) -> Array:
        order_of = self._orders.arrays.order_of.astype(np.int64)
        delivered = [before[0] for before in self.tasks.before[len(order_of) :]]
        return np.append(order_of, order_of[delivered])

    def cost(self, timetable: Timetable) -> float:
        return self._orders.cost(self.tasks.to_solution(timetable))
