"""The checkers' test that a solution has each thing exactly once."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

K = TypeVar("K", bound=Hashable)


def check_coverage(
    expected: Iterable[K], scheduled: Iterable[K], label: Callable[[K], str]
) -> Iterator[str]:
    counts = Counter(scheduled)
    for key in expected:
        count = counts.pop(key, 0)
        if count != 1:
            yield f"{label(key)} is " + (f"scheduled {count} times" if count else "missing")
    for key in counts:
        yield f"{label(key)} is not in the instance"
