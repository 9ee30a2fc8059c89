"""Shares a run's cores between search threads and HiGHS processes."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Cores:
    """Search threads `use` a core for a short slice; a long task may `reserve` one from them."""

    def __init__(self, count: int) -> None:
        self._free = count
        self._changed = threading.Condition()

    @contextmanager
    def use(self) -> Iterator[None]:
        """Wait for a free core and hold it."""
        with self._changed:
            self._changed.wait_for(lambda: self._free > 0)
            self._free -= 1
        try:
            yield
        finally:
            self._release()

    @contextmanager
    def reserve(self) -> Iterator[None]:
        """Take a core at once. A search thread gives it up when its slice ends."""
        with self._changed:
            self._free -= 1
        try:
            yield
        finally:
            self._release()

    def _release(self) -> None:
        with self._changed:
            self._free += 1
            self._changed.notify()
