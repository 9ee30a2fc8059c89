"""Calendars inside kernels. A moment's span is found in constant time, or at worst logarithmic."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined, unsigned
from chainsched.kernels.records import Row, Table, Whole, table

ALWAYS_OPEN = -1
_NEVER = 2**62
# More buckets leave fewer spans to search in each, and take more of the cache.
_BUCKETS_PER_SPAN = 8


class Listed(Protocol):
    """Open spans, of which the last ``cycle`` repeat. Those of two periods before them do too."""

    opens: list[int]
    closes: list[int]
    before: list[int]
    cycle: int
    period: int
    lap_work: int


class Head(Row):
    """One calendar, with its last span and its buckets."""

    last: Whole
    cycle: Whole
    period: Whole
    lap_work: Whole
    wrap: Whole
    """From this moment on, whole periods are taken off."""
    origin: Whole
    shift: Whole
    """A bucket is two to this power wide."""
    bucket: Whole
    buckets: Whole


class Span(Row):
    opens: Whole
    closes: Whole
    before: Whole
    longer: Whole
    """The next span that is longer than this one."""


class Calendars(NamedTuple):
    heads: Table[Head]
    spans: Table[Span]
    buckets: Array
    """For each bucket of time, the first span that ends after its beginning."""


def pack(calendars: Sequence[Listed], now: int) -> Calendars:
    heads = table(Head, len(calendars))
    spans = table(Span, sum(len(calendar.opens) for calendar in calendars))
    buckets, first = [np.zeros(0, np.int64)], 0
    for number, calendar in enumerate(calendars):
        if not (count := len(calendar.opens)):
            continue
        head, listed = heads[number : number + 1], spans[first : first + count]
        listed[Span.opens], listed[Span.closes] = calendar.opens, calendar.closes
        listed[Span.before], closes = calendar.before[:-1], listed[Span.closes]
        listed[Span.longer] = first + _next_longer((closes - listed[Span.opens]).tolist())
        shift = ((calendar.opens[-1] - now) // (_BUCKETS_PER_SPAN * count)).bit_length()
        edges = now + (np.arange(((calendar.opens[-1] - now) >> shift) + 1) << shift)
        head[Head.last], head[Head.origin], head[Head.shift] = first + count - 1, now, shift
        head[Head.cycle], head[Head.period] = calendar.cycle, calendar.period
        head[Head.lap_work] = calendar.lap_work
        head[Head.wrap] = calendar.opens[-2 * calendar.cycle] if calendar.cycle else _NEVER
        head[Head.bucket], head[Head.buckets] = sum(map(len, buckets)), len(edges)
        buckets.append(first + np.append(closes.searchsorted(edges, "right"), count - 1))
        first += count
    return Calendars(heads, spans, np.concatenate(buckets))


def _next_longer(lengths: list[int]) -> Array:
    longer, waiting = np.full(len(lengths), len(lengths) - 1), list[int]()
    for index, length in enumerate(lengths):
        while waiting and lengths[waiting[-1]] < length:
            longer[waiting.pop()] = index
        waiting.append(index)
    return longer


@inlined
def _span_at(calendars: Calendars, calendar: int, moment: int) -> tuple[int, int]:
    """The first listed span that ends after the moment, once whole periods are taken off it."""
    head, laps = calendars.heads[unsigned(calendar)], 0
    if moment >= head.wrap:
        laps = (moment - head.wrap) // head.period + 1
        moment -= laps * head.period
    bucket = unsigned(head.bucket + min((moment - head.origin) >> head.shift, head.buckets - 1))
    low, high = calendars.buckets[bucket], calendars.buckets[unsigned(bucket + 1)]
    while low < high:
        middle = (low + high) >> 1
        if calendars.spans[unsigned(middle)].closes > moment:
            high = middle
        else:
            low = middle + 1
    return low, laps


@inlined
def work_at(calendars: Calendars, calendar: int, moment: int) -> int:
    """The open time between now and the moment."""
    index, laps = _span_at(calendars, calendar, moment)
    head, span = calendars.heads[calendar], calendars.spans[index]
    work: int = (
        span.before + laps * head.lap_work + max(0, moment - laps * head.period - span.opens)
    )
    return work


@inlined
def _moment_of(calendars: Calendars, calendar: int, low: int, work: int) -> int:
    """The first moment with so much work, which is not in a span before ``low``."""
    head, spans, later = calendars.heads[unsigned(calendar)], calendars.spans, 0
    high = head.last
    beyond = work - (spans[high].before + spans[high].closes - spans[high].opens)
    if beyond > 0:
        laps = (beyond - 1) // head.lap_work + 1
        work, later, low = work - laps * head.lap_work, laps * head.period, high - head.cycle + 1
    middle = low + 1  # Most work ends in the next span.
    while low < high:
        if spans[unsigned(middle)].before < work:
            low = middle
        else:
            high = middle - 1
        middle = (low + high + 1) >> 1
    moment: int = spans[unsigned(low)].opens + work - spans[unsigned(low)].before + later
    return moment


@inlined
def place(
    calendars: Calendars, calendar: int, earliest: int, time: int, unbroken: int
) -> tuple[int, int]:
    """The start and end of something that the calendar has room for."""
    if calendar == ALWAYS_OPEN:
        return earliest, earliest + time
    index, laps = _span_at(calendars, calendar, earliest)
    spans, later = calendars.spans, laps * calendars.heads[unsigned(calendar)].period
    span = spans[unsigned(index)]
    start = max(earliest, span.opens + later)
    if start + time <= span.closes + later:
        return start, start + time
    if not unbroken:
        work = span.before + start - later - span.opens + time
        return start, _moment_of(calendars, calendar, index + 1, work) + later
    index += 1
    while spans[index].closes - spans[index].opens < time:
        index = spans[index].longer
    return spans[index].opens + later, spans[index].opens + later + time
