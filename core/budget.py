"""How long a method may run, and on how many cores."""

import math
import os
import threading
from dataclasses import dataclass, field

from chainsched.core import clock


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Budget:
    """A time limit, an iteration limit, or both. The clock starts when the budget is made."""

    time_limit: float = math.inf
    iterations: int | None = None
    workers: int = 1
    _parent: "Budget | None" = field(default=None, repr=False)
    _started: float = field(default_factory=clock.now, repr=False)
    _cancelled: threading.Event = field(default_factory=threading.Event, repr=False)

    @property
    def elapsed(self) -> float:
        return clock.now() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def repeatable(self) -> bool:
        """Whether iterations alone limit the run, so that no decision may depend on the clock."""
        return self.iterations is not None and math.isinf(self.time_limit)

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set() or (self._parent is not None and self._parent.cancelled)

    def cancel(self) -> None:
        self._cancelled.set()

    def exhausted(self, iteration: int = 0) -> bool:
        """Whether to stop, with ``iteration`` iterations done."""
        if self.iterations is not None and iteration >= self.iterations:
            return True
        return self.cancelled or self.elapsed >= self.time_limit

    def progress(self, iteration: int = 0) -> float:
        """The share of the budget that is used, from 0 to 1."""
        by_time = self.elapsed / self.time_limit if self.time_limit else 1.0
        by_count = iteration / self.iterations if self.iterations else 0.0
        return min(1.0, max(by_time, by_count))

    def part(
        self, share: float = 1.0, *, at_most: float = math.inf, iterations: int | None = None
    ) -> "Budget":
        """A budget for one phase: a share of the time left, ``at_most`` so many seconds.

        A repeatable budget stays repeatable: the phase gets no time limit, and ``iterations``
        or else its share of the iterations. Cancelling a phase leaves the whole running.
        """
        seconds = math.inf if self.repeatable else min(self.remaining * share, at_most)
        if iterations is None and self.iterations is not None:
            iterations = max(1, round(self.iterations * share))
        return Budget(seconds, iterations, self.workers, self)
