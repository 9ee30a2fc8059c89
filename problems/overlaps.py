"""The checkers' tests that a resource does one thing at a time, and that jobs keep one order."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Protocol, TypeVar


class Timed(Protocol):
    @property
    def start(self) -> float: ...
    @property
    def end(self) -> float: ...


T = TypeVar("T", bound=Timed)


def overlaps(items: Iterable[T], tolerance: float) -> Iterator[tuple[T, T]]:
    """Each item that starts before an earlier one ends, after that earlier one.

    An item of no length may touch the ends of another, but not lie inside it.
    """
    running: T | None = None
    for item in sorted(items, key=lambda item: (item.start, item.end)):
        if running and min(running.end - item.start, item.end - running.start) > tolerance:
            yield running, item
        if running is None or item.end > running.end:
            running = item


def overtakings(routes: Iterable[Sequence[T]], tolerance: float) -> Iterator[tuple[T, T]]:
    """Two jobs' steps of which the second runs first, although its job is behind elsewhere.

    If one order fits all machines, it is that of the jobs' summed times.
    """
    order = sorted(routes, key=lambda route: math.fsum(step.start + step.end for step in route))
    for earlier, later in pairwise(order):
        for first, second in zip(earlier, later, strict=False):
            if second.start + second.end < first.start + first.end - 2 * tolerance:
                yield first, second
                break
