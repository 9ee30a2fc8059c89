"""Shifts, downtime and budgets in ticks, for solvers and the checker alike.

Where they fall between ticks, open time is rounded outward. Any other way, work that exactly fills
its shifts would spill into the next one, and a bound could be too high by a whole night.
"""

import math
from collections.abc import Iterable
from itertools import chain

from chainsched.core.scale import Scale
from chainsched.problems.shop.instance import Shop, latest_moment
from chainsched.problems.shop.parts import Downtime, Shift
from chainsched.problems.tasks.calendar import Span


def downtime_in_ticks(row: Downtime, scale: Scale) -> Span:
    start = scale.ticks_up(row.start)
    return start, max(start, scale.ticks(row.end))


def shift_in_ticks(shop: Shop, shift: Shift, scale: Scale) -> tuple[int, list[Span]]:
    """The period, and the open spans."""
    wider = drift(shop, [shift], scale)
    spans = [(scale.ticks(start) - wider, scale.ticks_up(end) + wider) for start, end in shift.open]
    return scale.duration(shift.period), spans


def drift(shop: Shop, shifts: Iterable[Shift], scale: Scale) -> int:
    """How far these shifts can move in any schedule, if their periods are no whole ticks."""
    return sum(
        math.ceil(lost * (2 * latest_moment(shop) / shift.period + 2))
        for shift in shifts
        if (lost := scale.position(shift.period) % 1)
    )


def longest_sliver(shop: Shop, shifts: Iterable[Shift], scale: Scale) -> int:
    """The open time that rounding alone can leave between two closed intervals that meet."""
    return 0 if scale.exact else 1 + drift(shop, shifts, scale)


def budget_scale(shop: Shop, budget: str) -> Scale:
    """The whole units in which a budget and its uses are counted."""
    uses = [
        [mode.uses.get(budget, 0) for mode in step.modes]
        for job in shop.jobs
        for step in job.operations
        if step.modes
    ]
    size = shop.budgets[budget]
    return Scale.fitting([size, *chain(*uses)], size + sum(map(max, uses)))
