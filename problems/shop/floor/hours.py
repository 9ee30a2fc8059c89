"""The checker's own account of when a machine and its crews are open. No search uses it."""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterable
from itertools import accumulate

from chainsched.core.scale import Scale
from chainsched.problems.shop.floor.rounding import downtime_in_ticks, drift, shift_in_ticks
from chainsched.problems.shop.instance import Shop


class _Union:
    """Intervals that may overlap, each moment counted once."""

    def __init__(self, intervals: Iterable[tuple[int, int]]) -> None:
        self.starts: list[int] = []
        self.ends: list[int] = []
        for start, end in sorted(intervals):
            start = max([start, *self.ends[-1:]])
            if start < end:
                self.starts.append(start)
                self.ends.append(end)
        lengths = (end - start for start, end in zip(self.starts, self.ends, strict=True))
        self._sums = [0, *accumulate(lengths)]

    def until(self, moment: float) -> float:
        begun = bisect_right(self.starts, moment)
        return self._sums[begun] - max(0, self.ends[begun - 1] - moment) if begun else 0


def _off(period: int, spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The rest of one period."""
    on = _Union(
        (max(0, start - lap * period), min(period, end - lap * period))
        for start, end in spans
        for lap in (start // period, start // period + 1)
    )
    return list(zip([0, *on.ends], [*on.starts, period], strict=True))


class Hours:
    def __init__(
        self,
        shop: Shop,
        cell: str | None,
        machine: int | None,
        scale: Scale,
        crews: Collection[str] = (),
    ) -> None:
        self._down = _Union(
            downtime_in_ticks(row, scale)
            for row in shop.downtime
            if row.closes(cell, machine, crews)
        )
        shifts = shop.shifts_of(cell, crews)
        patterns = [shift_in_ticks(shop, shift, scale) for shift in shifts]
        self._period = math.lcm(*(period for period, _ in patterns))
        self._spans_per_tick = sum(len(spans) / period for period, spans in patterns)
        self._rounding = round(scale.resolution / scale.tick) + drift(shop, shifts, scale)
        any_off = (
            (start + lap, end + lap)
            for period, spans in patterns
            for start, end in _off(period, spans)
            for lap in range(0, self._period, period)
        )
        self._on = _Union(_off(self._period, any_off))

    def _on_until(self, moment: float) -> float:
        laps, rest = divmod(moment, self._period)
        return laps * self._on.until(self._period) + self._on.until(rest)

    def between(self, start: float, end: float) -> float:
        """The open time from one moment to another."""
        if end <= start:
            return 0
        down, total = self._down, self._on_until(end) - self._on_until(start)
        for index in range(bisect_right(down.ends, start), bisect_right(down.starts, end)):
            total -= self._on_until(min(end, down.ends[index]))
            total += self._on_until(max(start, down.starts[index]))
        return total

    def doubt(self, start: float, end: float) -> float:
        """How much of that may come from rounding, at the two ends of each span."""
        if not self._rounding:
            return 0
        stops = bisect_right(self._down.starts, end) - bisect_right(self._down.ends, start)
        shifts = self._spans_per_tick * (max(0, end - start) + self._period)
        return 2 * self._rounding * (1 + max(0, stops) + shifts)

    def suffice(self, start: float, end: float, work: float) -> bool:
        return self.between(start, end) >= work - self.doubt(start, end)

    def open_at(self, moment: float) -> bool:
        return self.between(math.floor(moment), math.floor(moment) + 1 + self._rounding) > 0

    def open_until(self, moment: float) -> bool:
        return self.between(math.ceil(moment) - 1 - self._rounding, math.ceil(moment)) > 0
