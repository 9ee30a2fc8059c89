"""Turns an order of the shop floor's operations into a schedule."""

import math
from collections.abc import Sequence

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.decoder import Decoder
from chainsched.heuristics.loops.repetition import tasks_in_sequence
from chainsched.heuristics.shop.ours.floor.plant import Plant, listed_operations, make_plant
from chainsched.heuristics.shop.ours.floor.sweep import load
from chainsched.heuristics.shop.ours.floor.tape import ANY, Guide, Tape, make_tape
from chainsched.kernels.jit import kernel
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import Timetable


class FloorDecoder(Decoder[ShopSolution]):
    """Appends the operations in order, each to the machine on which it ends first.

    Under fixed routing a number stands for its job's next operation. One whose parts are not done
    yet follows the last of them, and a fixed one is passed over.
    """

    def __init__(self, floor: IndexedFloor) -> None:
        self.floor, self.plant, self.listed = floor, make_plant(floor), listed_operations(floor)
        self.extras, self._may_bridge = self.plant.extras, self.plant.may_bridge
        self.length, self.job_of = floor.operations, np.array(floor.job_of)
        self._is_listed = np.isin(np.arange(self.length), self.listed)
        self._arcs_in = np.diff(self.plant.steps["befores"])
        self._tape = self.new_tape(Guide())

    def new_tape(self, guide: Guide) -> Tape:
        return make_tape(self.plant, len(self.listed), guide)

    def load(self, tape: Tape) -> float:
        """Time the list, and return its objective. If a bridge is missing, none is used."""
        if (cost := load(self.plant, tape, self.extras)) == math.inf:
            tape.ops["bridged"] = 0
            return load(self.plant, tape, self.extras)
        return cost

    def load_sequences(self, tape: Tape) -> float:
        """Like `load`, for a list from a schedule that may have bridges anywhere."""
        if self._may_bridge:
            wanted, tape.ops["bridged"] = tape.ops["wanted"].copy(), 0
            without = self.load(tape)
            tape.ops["wanted"], tape.ops["bridged"] = wanted, 1
            if (cost := self.load(tape)) < without:
                return cost
            tape.ops["wanted"], tape.ops["bridged"] = wanted, 0
        return self.load(tape)

    def arrange(self, turns: Array, tape: Tape) -> None:
        """List the operations in their turns, or else as soon as those that they wait for are."""
        _list_when_ready(self.plant, turns, self._arcs_in + 1, tape.order)

    def cost(self, permutation: Sequence[int]) -> float:
        order, tape = self.checked(permutation), self._tape
        if not self.floor.open:
            order = tasks_in_sequence(self.job_of[order]).astype(np.int64)
        order = order[self._is_listed[order]]
        self.arrange(order[np.argsort(self.plant.steps["fixed"][order], kind="stable")], tape)
        tape.ops["wanted"] = ANY
        return self.load(tape)

    def solution(self, permutation: Sequence[int]) -> ShopSolution:
        self.cost(permutation)
        return self.floor.to_solution(self.timetable(self._tape))

    def timetable(self, tape: Tape) -> Timetable:
        ops = tape.ops[:-1]
        columns = ops["machine"], ops["start"], ops["kept"] - self.plant.steps["wait"][:-1]
        timetable = Timetable(*(column.copy() for column in columns))
        for start, end, machine, op in self.floor.fixed_ops.values():
            timetable.machine[op], timetable.start[op], timetable.end[op] = machine, start, end
        return timetable

    def follow(self, timetable: Timetable, tape: Tape) -> float:
        """Load the machines and sequences of a feasible schedule, and return the objective."""
        choices = self.plant.choices
        taken = np.flatnonzero(choices["machine"] == timetable.machine[choices["operation"]])
        tape.ops["wanted"][choices["operation"][taken]] = taken
        keys = timetable.end[self.listed], timetable.start[self.listed]
        tape.order[:] = self.listed[np.lexsort(keys)]
        return self.load_sequences(tape)

    def tightened(self, timetable: Timetable) -> Timetable:
        """The schedule with no needless idle time, unless that costs more."""
        self.follow(timetable, tape := self.new_tape(Guide()))
        return min(self.timetable(tape), timetable, key=self.floor.cost)


@kernel
def _list_when_ready(plant: Plant, turns: Array, missing: Array, order: Array) -> None:
    """An operation is ``missing`` its own turn, and those that it waits for."""
    place = looked_at = 0
    for op in turns:
        missing[op] -= 1
        if missing[op] == 0:
            order[place], place = op, place + 1
        while looked_at < place:
            listed, looked_at = order[looked_at], looked_at + 1
            for link in range(plant.steps[listed].afters, plant.steps[listed + 1].afters):
                later = plant.afters[link]
                missing[later] -= 1
                if missing[later] == 0:
                    order[place], place = later, place + 1
