"""A machine's open time from now on, as solvers see it, in ticks."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

FOREVER = 2**60
LAPS = 3
"""The periods that are listed after the last downtime. From the first, any span is in reach."""

Span = tuple[int, int]


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same moments, in sorted spans that do not touch."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        elif start < end:
            result.append((start, end))
    return result


def pattern_of(period: int, spans: Iterable[Span]) -> list[Span] | None:
    """The spans that start within one period, merged around its end. None if it is always on."""
    folded = [(start % period, start % period + end - start) for start, end in spans]
    laps = merged((start + lap, end + lap) for start, end in folded for lap in (-period, 0, period))
    if any(end - start >= period for start, end in laps):
        return None
    return [(start, end) for start, end in laps if 0 <= start < period]


def joint_pattern(
    patterns: Iterable[tuple[int, Sequence[Span] | None]], sliver: int = 0
) -> tuple[int, list[Span] | None]:
    """The period and the spans in which all the patterns are on, if they exceed ``sliver``."""
    shifts = [(period, pattern) for period, pattern in patterns if pattern is not None]
    if len(shifts) < 2:
        return (shifts[0][0], list(shifts[0][1])) if shifts else (0, None)
    spans = [(0, joint := math.lcm(*(period for period, _ in shifts)))]
    for period, pattern in shifts:
        spans = [part for span in spans for part in _on(period, pattern, *span)]
    return joint, [
        (start, end) for start, end in pattern_of(joint, spans) or () if end - start > sliver
    ]


class Calendar:
    """Spans are listed until the downtime is over. The last ``cycle`` of them then repeat.

    A moment's *work* is the open time between now and then. No moment may lie before now.
    """

    def __init__(
        self,
        now: int,
        downtime: Iterable[Span],
        period: int,
        pattern: Sequence[Span] | None,
        sliver: int = 0,
    ) -> None:
        """An open span beside downtime is left out if it is no longer than ``sliver``."""
        down = merged((start, end) for start, end in downtime if end > now and end > start)
        calm = down[-1][1] if down else now
        self.pattern, self.downtime, self._now, self._sliver = pattern, down, now, sliver
        self.always_open = pattern is None and not down
        self.period, self.cycle = (period, len(pattern)) if pattern else (0, 0)
        self.longest = FOREVER if pattern is None else max((e - s for s, e in pattern), default=0)
        """The longest span that keeps coming."""
        self.lap_work = sum(end - start for start, end in pattern or ())
        last = (calm // period + LAPS) * period + pattern[-1][1] if pattern else FOREVER
        edges = [now, *(moment for span in down for moment in span), last]
        spans = [
            span
            for start, end in zip(edges[::2], edges[1::2], strict=True)
            if start < end
            for span in ([(start, end)] if pattern is None else _on(period, pattern, start, end))
            if span[1] - span[0] > sliver or not (now < start == span[0] or span[1] == end < last)
        ]
        self.opens, self.closes = [start for start, _ in spans], [end for _, end in spans]
        self.before = [0, *accumulate(end - start for start, end in spans)]
        """The work at each span's start, and at the last one's end."""

    def joined(self, *others: "Calendar") -> "Calendar":
        """Open while all of these are."""
        closing = [calendar for calendar in (self, *others) if not calendar.always_open]
        if len(closing) < 2:
            return closing[0] if closing else self
        sliver = sum(calendar._sliver for calendar in closing)
        patterns = ((calendar.period, calendar.pattern) for calendar in closing)
        downtime = (span for calendar in closing for span in calendar.downtime)
        return Calendar(closing[0]._now, downtime, *joint_pattern(patterns, sliver), sliver)

    def span(self, index: int) -> tuple[int, int, int]:
        """Any span's start, end, and work at its start."""
        laps = max(0, -((len(self.opens) - 1 - index) // self.cycle)) if self.cycle else 0
        index, later = index - laps * self.cycle, laps * self.period
        work = self.before[index] + laps * self.lap_work
        return self.opens[index] + later, self.closes[index] + later, work

    def span_at(self, moment: int) -> int:
        """The first span that ends after the moment."""
        laps = max(0, (moment - self.closes[-1]) // self.period + 1) if self.cycle else 0
        return bisect_right(self.closes, moment - laps * self.period) + laps * self.cycle

    def work_at(self, moment: int) -> int:
        if not self.opens:
            return 0
        start, _, work = self.span(self.span_at(moment))
        return work + max(0, moment - start)

    def moment_of(self, work: int) -> int:
        """The first moment with so much work, which must be more than none."""
        laps = max(0, -((self.before[-1] - work) // self.lap_work)) if self.cycle else 0
        work -= laps * self.lap_work
        index = bisect_left(self.before, work) - 1
        return self.opens[index] + work - self.before[index] + laps * self.period

    def place(self, earliest: int, time: int, unbroken: bool = False) -> Span:
        """The start and end of something that the calendar has room for."""
        if self.always_open or not time:
            return earliest, earliest + time
        index = self.span_at(earliest)
        while True:
            opens, closes, work = self.span(index)
            start = max(earliest, opens)
            if start + time <= closes:
                return start, start + time
            if not unbroken:
                return start, self.moment_of(work + start - opens + time)
            index += 1


def _on(period: int, pattern: Sequence[Span], since: int, until: int) -> Iterator[Span]:
    for lap in range((since // period - 1) * period, until, period) if pattern else ():
        for start, end in pattern:
            if start + lap < until and end + lap > since:
                yield max(since, start + lap), min(until, end + lap)
