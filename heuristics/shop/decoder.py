"""Turns an order of the operations into a schedule."""

from collections.abc import Sequence

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.decoder import Decoder
from chainsched.heuristics.loops.repetition import tasks_in_sequence
from chainsched.heuristics.shop.ours.job import tabu
from chainsched.heuristics.shop.ours.job.graph import Schedule, make_graph, make_layout
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.features import PLAIN, takes


class ShopDecoder(Decoder[ShopSolution]):
    """Appends the operations in order, each to a machine on which it ends early.

    Under fixed routing a number stands for its job's next operation.
    """

    @takes(*PLAIN)
    def __init__(self, shop: IndexedShop) -> None:
        self.shop = shop
        self.layout = make_layout(self.shop)
        self.length, self.job_of = self.shop.operations, np.array(self.shop.job_of)
        self._graph = make_graph(self.shop, self.layout)

    def makespan(self, order: Array, option: Array | None = None) -> float:
        schedule = Schedule.of(order, self.layout.option_first[:-1] if option is None else option)
        return self.shop.scale.units(tabu.load(self.layout, self._graph, schedule, option is None))

    def build(self, order: Array, option: Array | None = None) -> ShopSolution:
        schedule = Schedule.of(order, self.layout.option_first[:-1] if option is None else option)
        tabu.load(self.layout, make_graph(self.shop, self.layout), schedule, option is None)
        return self.shop.to_solution(schedule.timetable(self.layout))

    def _order(self, permutation: Sequence[int]) -> Array:
        order = self.checked(permutation)
        return order if self.shop.open else tasks_in_sequence(self.job_of[order])

    def cost(self, permutation: Sequence[int]) -> float:
        return self.makespan(self._order(permutation))

    def solution(self, permutation: Sequence[int]) -> ShopSolution:
        return self.build(self._order(permutation))
