"""A short branch and bound that may show that a supplier cannot finish a set of jobs in time.

A branch ranks one more operation first or last in its cell: first by its start, or last by its end.
Heads and tails mirror each other, so each rule is written once, for a *side*. It finds no schedule.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined
from chainsched.kernels.records import Row, Table, Whole, record, table
from chainsched.problems.shop.indexed import IndexedShop

FRONT, BACK = 0, 1

_DEEPEST = 48
# Heads creep upward around a cycle of precedences, so propagation may stop before its fixpoint.
_MOST_ROUNDS = 6
_NEVER = 2**62


class Routes(NamedTuple):
    """The operations, each of which has one cell. One of no time is no cell's member."""

    job: Array
    time: Array
    margin: Array
    """By side: the head or the tail that an operation has in its job alone."""
    members: Array
    """By side: each cell's operations, with the least margin first."""
    cell_first: Array
    in_order: bool

    @staticmethod
    def of(shop: IndexedShop) -> "Routes":
        _, cell, time = shop.options
        margin, lasting = np.array([shop.heads, shop.tails], np.int64), np.flatnonzero(time)
        members = np.array([lasting[np.lexsort((own[lasting], cell[lasting]))] for own in margin])
        first = np.searchsorted(cell[members[FRONT]], np.arange(len(shop.cell_size) + 1))
        return Routes(np.array(shop.job_of), time, margin, members, first, not shop.open)


class Branching(Row):
    cell: Whole
    side: Whole
    candidates: Whole
    tried: Whole


class Tally(Row):
    work: Whole
    operations: Whole
    trial: Whole
    depth: Whole


class Outcome(IntEnum):
    OPEN = 0
    REFUTED = 1
    UNREFUTED = 2


class Ranking(NamedTuple):
    """Work space. The set's operations are numbered afresh, and each depth has its own copy."""

    number: Array
    time: Array
    follows: Array
    """Whether an operation must wait for the one numbered before it."""
    cell: Array
    cell_first: Array
    machines: Array
    margin: Array
    """By depth and side: heads and tails."""
    order: Array
    """By depth: each cell's operations. The ranked ones are at its two ends."""
    ranked: Array
    """By depth, side and cell: how many."""
    branchings: Table[Branching]
    changed: Array
    free: Array
    """By side: when each machine of a cell is free of the ranked operations, ascending."""
    least: Array
    """By side: the least margins of some unranked operations, ascending."""
    slack: Array
    """By depth, side and cell: the sum over the candidates of the slack that each would leave."""
    candidates: Array
    tally: Tally

    @staticmethod
    def of(routes: Routes) -> "Ranking":
        operations, cells = len(routes.time), len(routes.cell_first) - 1

        def zeros(*shape: int) -> Array:
            return np.zeros(shape, np.int64)

        return Ranking(
            number=zeros(operations),
            time=zeros(operations),
            follows=zeros(operations),
            cell=zeros(operations),
            cell_first=zeros(cells + 1),
            machines=zeros(cells),
            margin=zeros(_DEEPEST, 2, operations),
            order=zeros(_DEEPEST, operations),
            ranked=zeros(_DEEPEST, 2, cells),
            branchings=table(Branching, _DEEPEST),
            changed=zeros(cells + 1),
            free=zeros(2, operations),
            least=zeros(2, operations),
            slack=zeros(_DEEPEST, 2, cells),
            candidates=zeros(_DEEPEST, 2, cells),
            tally=record(Tally),
        )


@helper
def visit_node(ranking: Ranking) -> Outcome:
    """Propagate at the current node, and go to the next one."""
    tally, branchings = ranking.tally, ranking.branchings
    depth = tally.depth
    if not _propagate(ranking, depth):
        depth -= 1
    elif depth + 1 == _DEEPEST or not _choose(ranking, depth):
        return Outcome.UNREFUTED
    while depth >= 0 and branchings[depth].tried == branchings[depth].candidates:
        depth -= 1
    if depth < 0:
        return Outcome.REFUTED
    _rank_next_candidate(ranking, depth)
    tally.depth = depth + 1
    return Outcome.OPEN


@helper
def begin(routes: Routes, ranking: Ranking, machines: Array, jobs: int, trial: int) -> None:
    """Go to the root for the ``jobs``, which have a bit each."""
    ranking.tally.trial, ranking.tally.depth, ranking.tally.work = trial, 0, len(routes.job)
    count, cells = 0, len(machines)
    for op in range(len(routes.job)):
        if jobs >> routes.job[op] & 1:
            ranking.number[op], ranking.time[count] = count, routes.time[op]
            ranking.follows[count] = (
                routes.in_order and op > 0 and routes.job[op - 1] == routes.job[op]
            )
            ranking.cell[count] = cells
            for side in range(2):
                ranking.margin[0, side, count] = routes.margin[side, op]
            count += 1
    ranking.tally.operations, place = count, 0
    for cell in range(cells):
        for member in range(routes.cell_first[cell], routes.cell_first[cell + 1]):
            op = routes.members[FRONT, member]
            if jobs >> routes.job[op] & 1:
                ranking.order[0, place], ranking.cell[ranking.number[op]] = ranking.number[op], cell
                place += 1
        ranking.cell_first[cell + 1] = place
        ranking.machines[cell] = min(machines[cell], place - ranking.cell_first[cell])
        ranking.ranked[0, FRONT, cell] = ranking.ranked[0, BACK, cell] = 0
        ranking.changed[cell] = True


@inlined
def _place(ranking: Ranking, cell: int, side: int, rank: int) -> int:
    """Where in the order the cell's operation of this rank from the side stands."""
    first, end = ranking.cell_first[cell], ranking.cell_first[cell + 1]
    return int(first + rank if side == FRONT else end - 1 - rank)


@inlined
def _unranked(ranking: Ranking, depth: int, cell: int) -> tuple[int, int]:
    return (
        ranking.cell_first[cell] + ranking.ranked[depth, FRONT, cell],
        ranking.cell_first[cell + 1] - ranking.ranked[depth, BACK, cell],
    )


@inlined
def _raise_margin(ranking: Ranking, margin: Array, op: int, value: int) -> None:
    if value > margin[op]:
        margin[op], ranking.changed[ranking.cell[op]] = value, True


@helper
def _propagate(ranking: Ranking, depth: int) -> bool:
    for _ in range(_MOST_ROUNDS):
        if not _follow_routes(ranking, depth):
            return False
        settled = True
        for cell in range(len(ranking.machines)):
            if ranking.changed[cell] and ranking.machines[cell]:
                ranking.changed[cell] = settled = False
                if not _propagate_cell(ranking, depth, cell):
                    return False
        if settled:
            break
    return True


@inlined
def _follow_routes(ranking: Ranking, depth: int) -> bool:
    heads, tails = ranking.margin[depth, FRONT], ranking.margin[depth, BACK]
    time, count = ranking.time, ranking.tally.operations
    ranking.tally.work += count
    for op in range(1, count):
        if ranking.follows[op]:
            _raise_margin(ranking, heads, op, heads[op - 1] + time[op - 1])
    for op in range(count - 1, -1, -1):
        if ranking.follows[op]:
            _raise_margin(ranking, tails, op - 1, tails[op] + time[op])
        if heads[op] + time[op] + tails[op] > ranking.tally.trial:
            return False
    return True


@helper
def _propagate_cell(ranking: Ranking, depth: int, cell: int) -> bool:
    low, high = _unranked(ranking, depth, cell)
    ranking.tally.work += (high - low + 4) ** 2 // 2
    for side in range(2):
        _schedule_ranked(ranking, depth, cell, side)
    for side in range(2):
        _sort_unranked(ranking, depth, cell, side)
        if not _count_candidates(ranking, depth, cell, side):
            return False
        if ranking.machines[cell] == 1:
            _push_on_one_machine(ranking, depth, cell, side)
    return True


@inlined
def _insert(ascending: Array, count: int, value: int) -> None:
    """The largest of the ``count`` values and the new one drops out."""
    for place in range(count):
        ascending[place], value = min(ascending[place], value), max(ascending[place], value)


@helper
def _schedule_ranked(ranking: Ranking, depth: int, cell: int, side: int) -> None:
    """No schedule with this order of starts is earlier than the one of list scheduling."""
    margin, order, free = ranking.margin[depth, side], ranking.order[depth], ranking.free[side]
    machines = ranking.machines[cell]
    for machine in range(machines):
        free[machine] = 0
    for rank in range(ranking.ranked[depth, side, cell]):
        op = order[_place(ranking, cell, side, rank)]
        _raise_margin(ranking, margin, op, free[0])
        for machine in range(1, machines):
            free[machine - 1] = max(free[machine], margin[op])
        free[machines - 1] = _NEVER
        _insert(free, machines, margin[op] + ranking.time[op])
    low, high = _unranked(ranking, depth, cell)
    for place in range(low, high):
        _raise_margin(ranking, margin, order[place], free[0])


@helper
def _sort_unranked(ranking: Ranking, depth: int, cell: int, side: int) -> None:
    margin, order = ranking.margin[depth, side], ranking.order[depth]
    low, high = _unranked(ranking, depth, cell)
    for unsorted in range(low + 1, high):
        op, place = order[unsorted], unsorted
        while place > low and margin[order[place - 1]] > margin[op]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = op


@inlined
def _capacity(ranking: Ranking, machines: int, side: int, earliest: int) -> int:
    """The time that at most so many machines have between the least heads and the least tails."""
    free, least, total = ranking.free, ranking.least, 0
    for machine in range(machines):
        near = max(free[side, machine], least[side, machine], earliest)
        far = max(free[1 - side, machine], least[1 - side, machine])
        total += max(0, ranking.tally.trial - near - far)
    return total


@helper
def _count_candidates(ranking: Ranking, depth: int, cell: int, side: int) -> bool:
    """Those that may be ranked next lead the sorted order. False if the load cannot fit."""
    margin, order, least = ranking.margin[depth], ranking.order[depth], ranking.least
    (low, high), machines, load = _unranked(ranking, depth, cell), ranking.machines[cell], 0
    for machine in range(machines):
        least[FRONT, machine] = least[BACK, machine] = ranking.tally.trial
    for place in range(high - 1, low - 1, -1):
        op = order[place]
        load += ranking.time[op]
        for either in range(2):
            _insert(least[either], machines, margin[either, op])
        if load > _capacity(ranking, machines, side, 0):
            return False
    count = total = 0
    for place in range(low, high):
        slack = _capacity(ranking, machines, side, margin[side, order[place]]) - load
        if slack < 0:
            break
        count, total = count + 1, total + slack + 1
    ranking.candidates[depth, side, cell], ranking.slack[depth, side, cell] = count, total
    return True


@inlined
def _push_on_one_machine(ranking: Ranking, depth: int, cell: int, side: int) -> None:
    """An operation follows some candidate if it is none, and all those that it cannot precede."""
    near, far = ranking.margin[depth, side], ranking.margin[depth, 1 - side]
    order, time, (low, high) = ranking.order[depth], ranking.time, _unranked(ranking, depth, cell)
    first_end, last_end = _NEVER, ranking.free[side, 0]
    for place in range(low, high):
        op = order[place]
        if place < low + ranking.candidates[depth, side, cell]:
            first_end = min(first_end, near[op] + time[op])
        else:
            _raise_margin(ranking, near, op, first_end)
    for place in range(low, high):
        op, end = order[place], 0
        left = ranking.tally.trial - near[op] - time[op]
        for other_place in range(low, high):
            other = order[other_place]
            if time[other] + far[other] > left and other != op:
                end = max(end, near[other] + time[other])
        _raise_margin(ranking, near, op, end)
    last_end = max(last_end, _earliest_end(ranking, depth, cell, side))
    for rank in range(ranking.ranked[depth, 1 - side, cell] - 1, -1, -1):
        op = order[_place(ranking, cell, 1 - side, rank)]
        _raise_margin(ranking, near, op, last_end)
        last_end = near[op] + time[op]


@inlined
def _earliest_end(ranking: Ranking, depth: int, cell: int, side: int) -> int:
    """Of all the unranked operations on one machine, whether or not they are still sorted."""
    margin, order = ranking.margin[depth, side], ranking.order[depth]
    (low, high), least, load, end = _unranked(ranking, depth, cell), _NEVER, 0, 0
    for place in range(high - 1, low - 1, -1):
        least, load = min(least, margin[order[place]]), load + ranking.time[order[place]]
        end = max(end, least + load)
    return end


@helper
def _choose(ranking: Ranking, depth: int) -> bool:
    """Branch where the candidates leave the least slack. False if nothing is left to rank."""
    branching, best = ranking.branchings[depth], np.inf
    for cell in range(len(ranking.machines)):
        low, high = _unranked(ranking, depth, cell)
        for side in range(2 if high - low > 1 else 0):
            score = ranking.slack[depth, side, cell] * ranking.machines[cell] / (high - low)
            if score < best:
                best, branching.cell, branching.side = score, cell, side
    if best == np.inf:
        return False
    # Propagation may have stopped early, so the candidates are counted afresh.
    cell, side = branching.cell, branching.side
    for either in range(2):
        _schedule_ranked(ranking, depth, cell, either)
    _sort_unranked(ranking, depth, cell, side)
    fits = _count_candidates(ranking, depth, cell, side)
    branching.candidates, branching.tried = ranking.candidates[depth, side, cell] if fits else 0, 0
    return True


@helper
def _rank_next_candidate(ranking: Ranking, depth: int) -> None:
    branching, order = ranking.branchings[depth], ranking.order[depth + 1]
    for op in range(ranking.tally.operations):
        order[op] = ranking.order[depth, op]
        for side in range(2):
            ranking.margin[depth + 1, side, op] = ranking.margin[depth, side, op]
    for cell in range(len(ranking.machines)):
        ranking.changed[cell] = cell == branching.cell
        for side in range(2):
            ranking.slack[depth + 1, side, cell] = ranking.slack[depth, side, cell]
            ranking.candidates[depth + 1, side, cell] = ranking.candidates[depth, side, cell]
            ranking.ranked[depth + 1, side, cell] = ranking.ranked[depth, side, cell]
    cell, side = branching.cell, branching.side
    candidate = _unranked(ranking, depth, cell)[0] + branching.tried
    end = _place(ranking, cell, side, ranking.ranked[depth, side, cell])
    order[candidate], order[end] = order[end], order[candidate]
    ranking.ranked[depth + 1, side, cell] += 1
    branching.tried += 1
