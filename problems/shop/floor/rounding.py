"""Shifts and downtime in ticks, for solvers and the checker alike.

Where they fall between ticks, open time is rounded outward. Any other way, work that exactly fills
its shifts would spill into the next one, and a bound could be too high by a whole night.
"""

import math

from chainsched.core.scale import Scale
from chainsched.problems.shop.instance import Shop, latest_moment
from chainsched.problems.shop.parts import Downtime
from chainsched.problems.tasks.calendar import Span


def downtime_in_ticks(row: Downtime, scale: Scale) -> Span:
    start = scale.ticks_up(row.start)
    return start, max(start, scale.ticks(row.end))


def shift_in_ticks(shop: Shop, cell: str, scale: Scale) -> tuple[int, list[Span]]:
    """The period, and the open spans."""
    shift, wider = shop.shifts[cell], drift(shop, cell, scale)
    spans = [(scale.ticks(start) - wider, scale.ticks_up(end) + wider) for start, end in shift.open]
    return scale.duration(shift.period), spans


def drift(shop: Shop, cell: str, scale: Scale) -> int:
    """How far the cell's shifts can move in any schedule, if its period is no whole tick."""
    shift = shop.shifts.get(cell)
    if shift is None or not (lost := scale.position(shift.period) % 1):
        return 0
    return math.ceil(lost * (2 * latest_moment(shop) / shift.period + 2))


def longest_sliver(shop: Shop, cell: str, scale: Scale) -> int:
    """The open time that rounding alone can leave between two closed intervals that meet."""
    return 0 if scale.exact else 1 + drift(shop, cell, scale)
