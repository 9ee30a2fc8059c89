"""The plants' capacities as a network, in which every plan is a path.

The network runs through the periods of one plant after another. A node stands for the placements
that are running, and an arc starts one more, moves on to the next period, or does both. Every path
therefore keeps the capacities, but it may leave an order out, or make it twice.
"""

from typing import NamedTuple

import numpy as np

from chainsched.core.errors import ModelTooLargeError
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel, signed, unsigned64
from chainsched.kernels.records import Real, Row, Whole, record
from chainsched.problems.multiplant.indexed import IndexedPlants, Placement

TOO_LARGE = "so many combinations of orders can run together that the prover ran out of memory"

_MOST_RUNNING = 15
_DEAD_END = 0
"""As an arc's head. No arc leads to the source, which has this number during the building."""


class Network(NamedTuple):
    """Node 0 is the sink and the last is the source. Arcs lead downwards, sorted by their tails."""

    first_arc: Array
    tail: Array
    head: Array
    column: Array
    """By arc: an index into the next three. Column 0 is for the arcs that start nothing."""
    placement: Array
    order: Array
    """Column 0 has an order of its own, after the real ones."""
    cost: Array


class _Columns(NamedTuple):
    """The placements in play, by plant and start."""

    order: Array
    first_cell: Array
    end_cell: Array
    load_shift: Array
    """Added to a cell, it gives the index of the placement's load there."""
    reduced_cost: Array
    loads: Array


class _Cells(NamedTuple):
    slack: Array
    multipliers: Array


class _Sets(NamedTuple):
    """The sets of running placements in one period."""

    running: Array
    """A row is a count, and then so many columns in rising order."""
    excess: Array
    """The least that a path to the set adds to the bound of the capacity relaxation."""
    arc: Array
    """The arc that leads to a set that began in this period."""
    slot: Array
    """The place in the hash table of a set that was carried over."""


class _Period(Row):
    first_cell: Whole
    end_cell: Whole
    first_column: Whole
    end_column: Whole
    allowance: Real
    carried_in: Whole
    carried_out: Whole
    sets: Whole
    nodes: Whole
    """This and the next count those of the earlier periods too."""
    arcs: Whole


class _Building(NamedTuple):
    columns: _Columns
    cells: _Cells
    period: _Period
    current: _Sets
    following: _Sets
    hash_table: Array
    tail: Array
    head: Array
    column: Array


class NetworkBuilder:
    """Builds period by period, and leaves out what the capacities' multipliers show too dear.

    A plan costs the Lagrangian bound, plus its placements' reduced costs, plus its unused capacity
    weighted by the multipliers. None of these terms is negative, so the beginning of a plan is
    dropped once they exceed the allowance.
    """

    def __init__(
        self,
        plants: IndexedPlants,
        placements: Placement,
        reduced_cost: Array,
        multipliers: Array,
        allowance: float,
        most_arcs: int,
    ) -> None:
        arrays, self._plants = plants.arrays, plants
        cell = (
            arrays.plant[placements.option] * arrays.horizon + placements.start
        ) * arrays.resources
        by_cell = np.argsort(cell, kind="stable")
        self._listed = by_cell[reduced_cost[by_cell] <= allowance]
        option, start, cell = (values[self._listed] for values in (*placements, cell))
        self._costs = plants.costs(option, start)
        columns = _Columns(
            arrays.order_of[option],
            cell,
            cell + np.diff(arrays.load_first)[option],
            arrays.load_first[option] - cell,
            reduced_cost[self._listed],
            arrays.loads,
        )
        period, widest = record(_Period), most_arcs // 16 + 2
        period.carried_in = 1
        self._building = _Building(
            columns,
            _Cells(arrays.capacity.copy(), multipliers),
            period,
            _empty_sets(widest),
            _empty_sets(widest),
            np.zeros(2 << widest.bit_length(), np.int32),
            *np.empty((3, most_arcs), np.int32),
        )

    @property
    def finished(self) -> bool:
        return self._building.period.end_cell == len(self._plants.arrays.capacity)

    def add_period(self, allowance: float) -> int:
        """The allowance may have fallen. Returns the number of sets that it went through."""
        building, period = self._building, self._building.period
        period.allowance = allowance
        period.first_cell, period.first_column = period.end_cell, period.end_column
        period.end_cell += self._plants.arrays.resources
        period.end_column = int(building.columns.first_cell.searchsorted(period.end_cell))
        if not _add_period(building):
            raise ModelTooLargeError(TOO_LARGE)
        self._building = building._replace(current=building.following, following=building.current)
        return int(period.sets)

    def network(self) -> Network:
        """Once it is finished. Some nodes may not reach the sink."""
        building, period = self._building, self._building.period
        tail, head, column = (
            values[: period.arcs].view(np.uint32)
            for values in (building.tail, building.head, building.column)
        )
        for values in (tail, head):
            np.subtract(int(period.nodes), values, out=values)
        for values in (tail, head, column):
            values[:] = values[::-1]
        return Network(
            tail.searchsorted(np.arange(period.nodes + 2, dtype=np.uint32)).astype(np.uint32),
            tail,
            head,
            column,
            np.append(-1, self._listed),
            np.append(len(self._plants.order_names), building.columns.order),
            np.append(0.0, self._costs),
        )


def _empty_sets(count: int) -> _Sets:
    running = np.zeros((count, _MOST_RUNNING + 1), np.int32)
    return _Sets(running, np.zeros(count), np.zeros(count, np.int32), np.zeros(count, np.int32))


@inlined
def _shift_load(building: _Building, member: int, sign: float) -> None:
    """Add a set's loads to the slack, from this period on."""
    columns, running = building.columns, building.current.running
    for place in range(1, running[member, 0] + 1):
        column = running[member, place]
        for cell in range(building.period.first_cell, columns.end_cell[column]):
            load = columns.loads[unsigned64(cell + columns.load_shift[column])]
            building.cells.slack[unsigned64(cell)] += sign * load


@inlined
def _may_start(building: _Building, member: int, column: int) -> bool:
    columns, running = building.columns, building.current.running
    if building.current.excess[member] + columns.reduced_cost[column] > building.period.allowance:
        return False
    for cell in range(columns.first_cell[column], columns.end_cell[column]):
        load = columns.loads[unsigned64(cell + columns.load_shift[column])]
        if load > building.cells.slack[unsigned64(cell)]:
            return False
    for place in range(1, running[member, 0] + 1):
        if columns.order[running[member, place]] == columns.order[column]:
            return False
    return True


@inlined
def _add_arc(building: _Building, head: int, column: int) -> None:
    """From the latest node."""
    arc = building.period.arcs
    building.tail[arc], building.head[arc] = building.period.nodes, head
    building.column[arc] = column
    building.period.arcs += 1


@inlined
def _start(building: _Building, member: int, column: int) -> None:
    """Add the set with one more placement. Its arc gets a head when that set's turn comes."""
    sets, new = building.current, building.period.sets
    count = sets.running[member, 0] + 1
    for place in range(1, count):
        sets.running[new, place] = sets.running[member, place]
    sets.running[new, 0], sets.running[new, count] = count, column
    sets.excess[new] = sets.excess[member] + building.columns.reduced_cost[column]
    sets.arc[new] = building.period.arcs
    building.period.sets += 1
    _add_arc(building, _DEAD_END, column + 1)


@inlined
def _find_or_add(sets: _Sets, hash_table: Array, new: int) -> int:
    """The first set that equals set ``new``, by open addressing. The table counts from 1."""
    rows, code = sets.running, unsigned64(0)
    for place in range(rows[new, 0] + 1):
        code = (code + unsigned64(rows[new, place])) * unsigned64(0x2545F4914F6CDD1D)
    slot = signed(code >> unsigned64(32)) & (len(hash_table) - 1)
    while hash_table[slot]:
        known, place = signed(hash_table[slot] - 1), 0
        while place <= rows[new, 0] and rows[known, place] == rows[new, place]:
            place += 1
        if place > rows[new, 0]:
            return known
        slot = (slot + 1) & (len(hash_table) - 1)
    hash_table[slot], sets.slot[new] = new + 1, slot
    return new


@inlined
def _carry_over(building: _Building, member: int) -> int:
    """The head for an arc from this set into the next period, where sets count from -1 down."""
    period, running, following = building.period, building.current.running, building.following
    excess = building.current.excess[member]
    for cell in range(period.first_cell, period.end_cell):
        excess += building.cells.multipliers[cell] * building.cells.slack[cell]
    if excess > period.allowance:
        return _DEAD_END
    new, count = period.carried_out, 0
    for place in range(1, running[member, 0] + 1):
        if building.columns.end_cell[running[member, place]] > period.end_cell:
            count += 1
            following.running[new, count] = running[member, place]
    following.running[new, 0], following.excess[new] = count, excess
    found = _find_or_add(following, building.hash_table, new)
    following.excess[found] = min(following.excess[found], excess)
    period.carried_out += found == new
    return -1 - found


@inlined
def _start_each(building: _Building, member: int) -> None:
    """A set that began in this period tries only what its later siblings have started."""
    period, sets = building.period, building.current
    if member < period.carried_in:
        for column in range(period.first_column, period.end_column):
            if _may_start(building, member, column):
                _start(building, member, column)
        return
    parent, arc = building.tail[sets.arc[member]], sets.arc[member] + 1
    while arc < period.arcs and building.tail[arc] == parent and building.column[arc]:
        if _may_start(building, member, building.column[arc] - 1):
            _start(building, member, building.column[arc] - 1)
        arc += 1


@helper
def _close_period(building: _Building, first_arc: int) -> None:
    """Drop the dead ends, and number the next period's first nodes."""
    period, kept = building.period, first_arc
    for arc in range(first_arc, period.arcs):
        head = building.head[arc]
        building.tail[kept], building.column[kept] = building.tail[arc], building.column[arc]
        building.head[kept] = head if head > 0 else period.nodes - 1 - head
        kept += head != _DEAD_END
    for member in range(period.carried_out):
        building.hash_table[building.following.slot[member]] = 0
    period.arcs, period.carried_in = kept, period.carried_out


@kernel
def _add_period(building: _Building) -> bool:
    """Go through every set that can run in the period. Returns whether there was room."""
    period, sets = building.period, building.current
    period.sets, period.carried_out = period.carried_in, 0
    member, first_arc, widest = 0, period.arcs, period.end_column - period.first_column + 1
    while member < period.sets:
        room = min(len(sets.excess) - period.sets, len(building.tail) - period.arcs)
        if room < widest or sets.running[member, 0] == _MOST_RUNNING:
            return False
        before = period.arcs
        _shift_load(building, member, -1.0)
        _start_each(building, member)
        head = _carry_over(building, member)
        _shift_load(building, member, 1.0)
        # A set to which nothing can be added needs no node: its arc leads straight on.
        if member < period.carried_in or period.arcs > before:
            _add_arc(building, head, 0)
            head = period.nodes
            period.nodes += 1
        if member >= period.carried_in:
            building.head[sets.arc[member]] = head
        member += 1
    _close_period(building, first_arc)
    return True
