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
    """Limits on time, iterations or evaluations. The clock starts when the budget is made."""

    time_limit: float = math.inf
    iterations: int | None = None
    workers: int = 1
    _parent: "Budget | None" = field(default=None, repr=False)
    _started: float = field(default_factory=clock.now, repr=False)
    _cancelled: threading.Event = field(default_factory=threading.Event, repr=False)
    evaluations: int | None = field(default=None, kw_only=True)
    _evaluated: list[int] = field(default_factory=lambda: [0], repr=False, kw_only=True)

    @property
    def _whole(self) -> "Budget":
        return self if self._parent is None else self._parent._whole

    @property
    def evaluated(self) -> int:
        return self._whole._evaluated[0]

    def count(self, evaluations: int = 1) -> None:
        """Note that so many solutions were costed."""
        self._whole._evaluated[0] += evaluations

    @property
    def spent(self) -> bool:
        """Whether no evaluation is left."""
        most = self._whole.evaluations
        return most is not None and self.evaluated >= most

    @property
    def elapsed(self) -> float:
        return clock.now() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def repeatable(self) -> bool:
        """Whether counts alone limit the run, so that no decision may depend on the clock."""
        counted = self.iterations is not None or self._whole.evaluations is not None
        return counted and math.isinf(self.time_limit)

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set() or (self._parent is not None and self._parent.cancelled)

    def cancel(self) -> None:
        self._cancelled.set()

    def exhausted(self, iteration: int = 0) -> bool:
        """Whether to stop, with ``iteration`` iterations done."""
        if self.iterations is not None and iteration >= self.iterations:
            return True
        return self.cancelled or self.spent or self.elapsed >= self.time_limit

    def progress(self, iteration: int = 0) -> float:
        """The share of the budget that is used, from 0 to 1."""
        by_time = self.elapsed / self.time_limit if self.time_limit else 1.0
        by_count = iteration / self.iterations if self.iterations else 0.0
        by_cost = self.evaluated / self.evaluations if self.evaluations else 0.0
        return min(1.0, max(by_time, by_count, by_cost))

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
