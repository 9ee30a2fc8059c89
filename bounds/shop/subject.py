"""What the prover works on: a shop's operations, the cells for them, and the way to solutions."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from chainsched.bounds.shop.encoding import Cell, Placement
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.dispatch import dispatch
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.features import PLAIN, takes

S = TypeVar("S")


class Subject(ABC, Generic[S]):
    shop: IndexedShop
    cells: list[Cell]

    @abstractmethod
    def first_solution(self) -> S: ...

    @abstractmethod
    def to_placement(self, solution: S) -> Placement: ...

    @abstractmethod
    def to_solution(self, placement: Placement) -> S: ...


class ShopSubject(Subject[ShopSolution]):
    @takes(*PLAIN)
    def __init__(self, shop: IndexedShop) -> None:
        self.shop = shop
        self.cells = [Cell(kind, size) for kind, size in enumerate(shop.cell_size)]

    def first_solution(self) -> ShopSolution:
        return self.shop.to_solution(dispatch(self.shop))

    def to_placement(self, solution: ShopSolution) -> Placement:
        machine, start, end = self.shop.to_timetable(solution)
        return Placement(machine, np.add(start, end))

    def to_solution(self, placement: Placement) -> ShopSolution:
        machine, middle = (column.tolist() for column in placement)
        return self.shop.to_solution(self.shop.schedule_near(middle, machine))
