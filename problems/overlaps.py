"""The checkers' test that a resource does one thing at a time."""

from collections.abc import Iterable, Iterator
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
