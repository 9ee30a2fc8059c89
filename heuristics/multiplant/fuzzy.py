"""Paper D's decoder: each order in turn is placed by one of five fuzzy decisions.

The paper leaves out its membership functions; those in `_memberships` are ours.
"""

from enum import IntEnum
from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel
from chainsched.problems.multiplant.indexed import Arrays

# An order's worth is 0 at this share below the total value before it, and 1 at as much above.
_MARGIN = 0.5


class Decision(IntEnum):
    """The paper's D1 to D5, by their numbers."""

    UNPLACED = 0
    ON_TIME = 1
    EARLY = 2
    LATE = 3
    EARLY_PUSHING = 4
    LATE_PULLING = 5


def last_pushing_turn(values: Array) -> int:
    """The paper's theorem: D4 and D5 are open only to the first m - 1 orders of a plant's list.

    After the m cheapest orders, even the dearest has no worth. The m-th may still have some, but
    the theorem as printed leaves it out.
    """
    totals = (1 - _MARGIN) * values[values.argsort()].cumsum()
    return int(totals.searchsorted(values.max()))


class Board(NamedTuple):
    slack: Array
    option: Array
    start: Array
    decision: Array
    placed: Array
    """The orders placed so far, in turn."""
    evicted: Array
    old_start: Array
    strength: Array


@inlined
def _span(arrays: Arrays, option: int, start: int) -> tuple[int, int, int]:
    first = arrays.load_first[option]
    cell = (arrays.plant[option] * arrays.horizon + start) * arrays.resources
    return cell, first, arrays.load_first[option + 1] - first


@helper
def _fitting_share(arrays: Arrays, slack: Array, option: int, start: int) -> float:
    """How much of the load fits at this start: 1 if all, 0 if the start is not allowed."""
    if not arrays.first_start[option] <= start <= arrays.last_start[option]:
        return 0.0
    cell, first, length = _span(arrays, option, start)
    needed = lacking = 0.0
    for offset in range(length):
        needed += arrays.loads[first + offset]
        lacking += max(0.0, arrays.loads[first + offset] - slack[cell + offset])
    return 1 - lacking / needed if lacking else 1.0


@helper
def _occupy(arrays: Arrays, slack: Array, option: int, start: int, sign: float) -> None:
    cell, first, length = _span(arrays, option, start)
    for offset in range(length):
        slack[cell + offset] -= sign * arrays.loads[first + offset]


@helper
def _nearest(arrays: Arrays, slack: Array, option: int, origin: int, step: int) -> int:
    """The closest start beyond ``origin``, in one direction, at which the option fits; or -1."""
    first, last = arrays.first_start[option], arrays.last_start[option]
    start = max(origin + 1, first) if step > 0 else min(origin - 1, last)
    while first <= start <= last:
        if _fitting_share(arrays, slack, option, start) == 1:
            return start
        start += step
    return -1


@helper
def _memberships(
    arrays: Arrays, board: Board, option: int, early: int, late: int, worth: float
) -> tuple[float, float, float, float, float, float]:
    """The six factors. ``early`` and ``late`` are the nearest free starts, or -1."""
    order, due = arrays.order_of[option], arrays.due_start[option]
    opening, _, length = _span(arrays, option, 0)
    duration = length / arrays.resources
    at_due = _fitting_share(arrays, board.slack, option, due)
    before = duration / (duration + due - early) if early >= 0 else 0.0
    after = duration / (duration + late - due) if late >= 0 else 0.0

    free_before = free_after = 1e-9
    for cell in range(arrays.horizon * arrays.resources):
        if cell // arrays.resources < due + duration / 2:
            free_before += board.slack[opening + cell]
        else:
            free_after += board.slack[opening + cell]

    # Where nothing is free on one side, the order would have to go beyond the horizon there.
    earliness = arrays.early_rate[order] * (due - early if early >= 0 else arrays.horizon) + 1e-12
    tardiness = arrays.late_rate[order] * (late - due if late >= 0 else arrays.horizon) + 1e-12
    more_before = free_before / (free_before + free_after)
    return at_due, before, after, more_before, earliness / (earliness + tardiness), worth


@helper
def _displace(arrays: Arrays, board: Board, count: int, option: int, start: int, step: int) -> bool:
    """Take this start, if all placed orders in its way can move in direction ``step``."""
    cell, _, length = _span(arrays, option, start)
    _occupy(arrays, board.slack, option, start, 1.0)
    evicted = 0
    for turn in range(count - 1, -1, -1):
        other = board.placed[turn]
        other_cell, other_first, other_length = _span(
            arrays, board.option[other], board.start[other]
        )
        for shared in range(max(cell, other_cell), min(cell + length, other_cell + other_length)):
            if board.slack[shared] < 0 and arrays.loads[other_first + shared - other_cell] > 0:
                _occupy(arrays, board.slack, board.option[other], board.start[other], -1.0)
                board.evicted[evicted], board.old_start[other] = other, board.start[other]
                evicted += 1
                break
    fits = True
    for shared in range(cell, cell + length):
        fits = fits and board.slack[shared] >= 0

    moved = 0
    while fits and moved < evicted:
        other = board.evicted[evicted - 1 - moved]
        target = _nearest(arrays, board.slack, board.option[other], board.start[other], step)
        fits = target >= 0
        if fits:
            board.start[other] = target
            _occupy(arrays, board.slack, board.option[other], target, 1.0)
            moved += 1
    _occupy(arrays, board.slack, option, start, -1.0)
    for index in range(0 if fits else evicted):
        other = board.evicted[index]
        if index >= evicted - moved:
            _occupy(arrays, board.slack, board.option[other], board.start[other], -1.0)
        board.start[other] = board.old_start[other]
        _occupy(arrays, board.slack, board.option[other], board.start[other], 1.0)
    return fits


@helper
def _force(arrays: Arrays, board: Board, count: int, option: int, step: int) -> int:
    """A start just past the due one in direction ``step``, won by moving others back."""
    first, last, due = (
        arrays.first_start[option],
        arrays.last_start[option],
        arrays.due_start[option],
    )
    start: int = max(due + 1, first) if step > 0 else min(due - 1, last)
    for _ in range(_span(arrays, option, 0)[2] // arrays.resources):
        if first <= start <= last and _displace(arrays, board, count, option, start, -step):
            return start
        start += step
    return -1


@helper
def _decide(
    arrays: Arrays, board: Board, count: int, option: int, worth: float, pushing: bool
) -> bool:
    """Carry out the strongest decision that can be, by the paper's (7)-(13)."""
    due, order, strength = arrays.due_start[option], arrays.order_of[option], board.strength
    decision, start = Decision.ON_TIME.value, due
    if _fitting_share(arrays, board.slack, option, due) < 1:
        early = _nearest(arrays, board.slack, option, due, -1)
        late = _nearest(arrays, board.slack, option, due, 1)
        f1, f2, f3, f4, f5, f6 = _memberships(arrays, board, option, early, late, worth)
        strength[Decision.EARLY.value] = (1 - f1) * f2 * (1 - f5)
        strength[Decision.LATE.value] = (1 - f1) * f3 * f5
        strength[Decision.EARLY_PUSHING.value] = (1 - f1) * (1 - f2) * (1 - f4) * (1 - f5) * f6
        strength[Decision.LATE_PULLING.value] = (1 - f1) * (1 - f3) * f4 * f5 * f6
        if not pushing:
            strength[Decision.EARLY_PUSHING.value] = strength[Decision.LATE_PULLING.value] = -1
        start = -1
        while start < 0:
            decision = Decision.EARLY.value
            for other in range(Decision.LATE.value, Decision.LATE_PULLING.value + 1):
                if strength[other] > strength[decision]:
                    decision = other
            if strength[decision] < 0:
                return False
            strength[decision] = -1
            if decision <= Decision.LATE:
                start = early if decision == Decision.EARLY else late
            else:
                start = _force(
                    arrays, board, count, option, -1 if decision == Decision.EARLY_PUSHING else 1
                )
    _occupy(arrays, board.slack, option, start, 1.0)
    board.option[order], board.start[order], board.decision[order] = option, start, decision
    board.placed[count] = order
    return True


@kernel
def decode(arrays: Arrays, values: Array, genes: Array, board: Board, last_turn: int) -> int:
    """Place the orders, and return how many did not fit. Genes beyond the orders are separators.

    An order that its plant cannot take is offered to its other plants at the end. After
    ``last_turn`` orders in a plant's list, D4 and D5 are not tried.
    """
    orders, count = len(values), 0
    for cell in range(len(board.slack)):
        board.slack[cell] = arrays.capacity[cell]
    for order in range(orders):
        board.decision[order] = Decision.UNPLACED.value
    for own_plant in (True, False):
        plant, placed_here, value_here = 0, 0, 0.0
        for order in genes:
            if order >= orders:
                plant, placed_here, value_here = plant + 1, 0, 0.0
                continue
            ratio = (values[order] + 1e-12) / (value_here + 1e-12)
            worth, pushing = (
                min(1.0, max(0.0, 0.5 + (ratio - 1) / (2 * _MARGIN))),
                placed_here < last_turn,
            )
            for option in range(arrays.option_first[order], arrays.option_first[order + 1]):
                wanted = (
                    board.decision[order] == Decision.UNPLACED
                    and (arrays.plant[option] == plant) == own_plant
                )
                if wanted and _decide(arrays, board, count, option, worth, pushing):
                    count += 1
            if board.decision[order] != Decision.UNPLACED:
                placed_here, value_here = placed_here + 1, value_here + values[order]
    return orders - count
