"""What the prover works on: a task model, the cells for it, and the way to solutions."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import Generic, TypeVar

import numpy as np

from chainsched.bounds.shop.encoding.members import Cell
from chainsched.core.incumbent import Incumbent
from chainsched.core.numbers import Array
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.dispatch import dispatch as plain_dispatch
from chainsched.problems.shop.floor.costs import objective_step
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.dispatch import dispatch, first_schedule
from chainsched.problems.tasks.features import (
    FLOOR,
    PLAIN,
    RULES,
    can_take,
    has_further_rules,
    takes,
)
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Assignment, Timetable

S = TypeVar("S")


class Subject(ABC, Generic[S]):
    """Its timetables number the machines as the `Encoding` does."""

    tasks: TaskModel
    cells: list[Cell]
    step: Fraction
    """Every cost is a multiple of this."""
    further_rules = False
    """Whether it has rules beyond the floor's."""
    may_be_infeasible = False

    @abstractmethod
    def first_solution(self) -> S | None:
        """None if no quick rule gives one."""

    @abstractmethod
    def to_timetable(self, solution: S) -> Timetable: ...

    @abstractmethod
    def to_solution(self, timetable: Timetable) -> S: ...

    def job_of(self) -> Array:
        """By operation, the number of the job or order that a user knows it by."""
        return np.array(self.tasks.job_of)

    def steps(self, cost: float) -> int:
        return round(Fraction(cost) / self.step)

    def window(self, best: Incumbent[S]) -> tuple[int, int]:
        """The least and the greatest objective in steps that would improve on the best."""
        return self.steps(best.bound), self.steps(best.objective) - 1

    def cost(self, timetable: Timetable) -> float:
        """Of a timetable that the prover has found."""
        return float(timetable.makespan * self.step)

    def with_pauses(self, timetable: Timetable) -> Timetable:
        """The prover's ends leave them out."""
        return timetable


class ShopSubject(Subject[ShopSolution]):
    @takes(*PLAIN)
    def __init__(self, shop: IndexedShop) -> None:
        self.tasks = self._shop = shop
        self.cells = [Cell(machines) for machines in shop.machines_of.values() if machines]
        self.step = shop.scale.step

    def first_solution(self) -> ShopSolution:
        return self._shop.to_solution(plain_dispatch(self._shop))

    def to_timetable(self, solution: ShopSolution) -> Timetable:
        return self._shop.to_timetable(solution)

    def to_solution(self, timetable: Timetable) -> ShopSolution:
        middle, machine = (timetable.start + timetable.end).tolist(), timetable.machine.tolist()
        return self._shop.to_solution(self._shop.schedule_near(middle, machine))


class FloorSubject(Subject[ShopSolution]):
    @takes(*FLOOR, *RULES)
    def __init__(self, floor: IndexedFloor) -> None:
        self.tasks, self.step = floor, objective_step(floor.instance) or Fraction(1)
        self.further_rules = has_further_rules(floor)
        self.may_be_infeasible = not can_take(dispatch, floor)
        alike: dict[tuple[int, int], list[int]] = defaultdict(list)
        for number, machine in enumerate(floor.machines):
            alike[machine.cell, machine.number * machine.named].append(number)
        self.cells = list(map(Cell, alike.values()))
        self._machines = [number for cell in self.cells for number in cell.machines]

    def first_solution(self) -> ShopSolution | None:
        timetable = first_schedule(self.tasks)
        return None if timetable is None else self.tasks.to_solution(timetable)

    def to_timetable(self, solution: ShopSolution) -> Timetable:
        machine, start, end, mode = self.tasks.to_timetable(solution)
        unused: dict[int, Iterator[int]] = {}
        for cell in self.cells:
            unused |= dict.fromkeys(cell.machines, count(len(unused)))
        renumbered = {used: next(unused[used]) for used in dict.fromkeys(machine.tolist())}
        numbers = np.array([renumbered[used] for used in machine.tolist()])
        return Timetable(numbers, start, end, mode)

    def to_solution(self, timetable: Timetable) -> ShopSolution:
        solution: ShopSolution = self.tasks.to_solution(self._placed(timetable))
        return solution

    def cost(self, timetable: Timetable) -> float:
        return self.tasks.cost(self._placed(timetable))

    def with_pauses(self, timetable: Timetable) -> Timetable:
        if self.tasks.always_open:
            return timetable
        return timetable._replace(end=self._placed(timetable).end)

    def _placed(self, timetable: Timetable) -> Timetable:
        """With the task model's machines, and with pauses."""
        tasks, rows, (numbers, starts) = self.tasks, [], (c.tolist() for c in timetable[:2])
        modes = None if timetable.mode is None else dict(enumerate(timetable.mode.tolist()))
        for op in tasks.free:
            machine, mode = (
                self._machines[numbers[op]],
                tasks.modes[op][modes[op]] if modes else None,
            )
            rows.append(Assignment(*tasks.place(op, machine, starts[op], mode), machine, op))
        return tasks.timetable(rows, modes)
