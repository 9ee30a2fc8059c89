"""Multi-plant planning for CP-SAT. Loads vary by period, so each placement is a literal."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from chainsched.formulations.cpsat.base import CpFormulation, Expression, Values
from chainsched.problems.multiplant import MultiplantSolution
from chainsched.problems.multiplant.indexed import IndexedPlants, Placement

if TYPE_CHECKING:
    from chainsched.formulations.cpsat.builder import Builder


class PlantsModel(CpFormulation[MultiplantSolution]):
    def __init__(self, plants: IndexedPlants, start: MultiplantSolution | None = None) -> None:
        self.plants, self.current = plants, start

    def start(self) -> MultiplantSolution | None:
        return self.current

    def size(self) -> int:
        arrays = self.plants.arrays
        starts = np.maximum(0, arrays.last_start - arrays.first_start + 1)
        return int(starts.sum()) + len(arrays.capacity)

    def build(self, model: "Builder") -> None:
        self._once_each(model)
        self._capacity(model)
        for (option, start), placed in self.placed.items():
            model.pay(float(self.plants.costs(np.array(option), np.array(start))), placed)

    def _once_each(self, model: "Builder") -> None:
        plants, arrays = self.plants, self.plants.arrays
        hinted = set(zip(*plants.to_placement(self.current), strict=True)) if self.current else ()
        self.placed: dict[tuple[int, int], Expression] = {}
        for order in range(len(plants.order_names)):
            places = [
                (option, start)
                for option in range(arrays.option_first[order], arrays.option_first[order + 1])
                for start in range(arrays.first_start[option], arrays.last_start[option] + 1)
            ]
            self.placed |= zip(places, model.one_of([p in hinted for p in places]), strict=True)

    def _capacity(self, model: "Builder") -> None:
        plants = self.plants
        loads: dict[int, list[tuple[int, Expression]]] = defaultdict(list)
        for (option, start), placed in self.placed.items():
            first = plants.first_cell(option, start)
            for cell, load in enumerate(plants.loads(option).tolist(), first):
                if load:
                    loads[cell].append((int(load), placed))
        for cell, own in loads.items():
            if sum(load for load, _ in own) > (capacity := int(plants.arrays.capacity[cell])):
                model.cp.add(model.total(own) <= capacity)

    def decode(self, value: Values) -> MultiplantSolution:
        chosen = [place for place, placed in self.placed.items() if value(placed)]
        return self.plants.to_solution(Placement(*np.array(chosen).T))
