"""The best solution and bound of a run so far, shared by all of its threads."""

import math
import threading
from collections.abc import Callable
from fractions import Fraction
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

from chainsched.core.numbers import NO_STEP, round_up, rounding_slack, tidy

S = TypeVar("S")

SIMPLE_BOUND = "simple bound"

# Seconds. Closer points are merged, which keeps stored results small.
_TRACE_RESOLUTION = 0.002
# Kernels add up their costs move by move, so an offer may be this much off.
_DRIFT = 1e-10


class TracePoint(NamedTuple):
    """The state of a run at one moment. The objective is None before the first solution."""

    seconds: float
    objective: float | None
    bound: float


def relative_gap(objective: float, bound: float) -> float:
    return (objective - bound) / objective if objective > bound else 0.0


class Incumbent(Generic[S]):
    """Keeps the best offer, and the best bound that no solution contradicts."""

    def __init__(self, elapsed: Callable[[], float], step: Fraction = NO_STEP) -> None:
        self.step = step
        """The optimum is a multiple of this, so bounds are rounded up to one."""
        self.objective = math.inf
        self.improved_at = 0.0
        self.bound = 0.0
        self.bound_source = SIMPLE_BOUND
        self.infeasibility: str | None = None
        self.refuted: set[str] = set()
        self.trace: list[TracePoint] = []
        self.cutoff = math.inf
        """Solutions and bounds that come later do not count."""
        self.late_at: float | None = None
        """When the first better solution came too late."""
        self._elapsed = elapsed
        self._tie_break: tuple[float, ...] = ()
        self._build: Callable[[], S] | None = None
        self._bounds: dict[str, float] = {}
        self._frozen = False
        self._lock = threading.Lock()

    @property
    def solution(self) -> S | None:
        build = self._build
        return None if build is None else build()

    @property
    def closed(self) -> bool:
        """Whether the solution is proven optimal, or the instance infeasible."""
        if self._build is None:
            return self.infeasibility is not None
        return self.objective - self.bound <= rounding_slack(self.objective, self.step)

    def offer(
        self, objective: float, build: Callable[[], S], tie_break: tuple[float, ...] = ()
    ) -> bool:
        """Keep the solution if it is the best so far. ``build`` is called only when needed."""
        with self._lock:
            tied = abs(objective - self.objective) <= rounding_slack(objective, self.step)
            better = tie_break < self._tie_break if tied else objective < self.objective
            if self._frozen or not better:
                return False
            if (now := self._elapsed()) > self.cutoff:
                self.late_at = self.late_at or now
                return False
            if not tied:
                self.improved_at = now
            self.objective, self._build, self._tie_break = objective, build, tie_break
            self._refresh()
            return True

    def forget_tie_break(self) -> None:
        """Let the next offer of the same objective replace the solution."""
        with self._lock:
            self._tie_break = (math.inf,)

    def raise_bound(self, value: float, source: str) -> None:
        value = round_up(value, self.step)
        with self._lock:
            counts = not self._frozen and self._elapsed() <= self.cutoff
            if counts and math.inf > value > self._bounds.get(source, 0.0):
                self._bounds[source] = float(value)
                self._refresh()

    def freeze(self) -> None:
        """Ignore further offers and bounds, from threads that have not yet noticed the end."""
        with self._lock:
            self._frozen = True

    def settle(self, objective: float) -> tuple[float, tuple[TracePoint, ...]]:
        """The final bound and trace, given the checker's objective for the solution."""
        with self._lock:
            self.objective = objective
            self._refresh()
            bound = objective if self.closed else self.bound
            trace = [*self.trace, TracePoint(round(self._elapsed(), 4), objective, bound)]
        return bound, tuple(
            TracePoint(seconds, cost and tidy(cost), tidy(min(proven, bound)))
            for seconds, cost, proven in trace
        )

    def _refresh(self) -> None:
        # A source that has claimed more than a real solution costs is not believed at all.
        drift = min(float(self.step) / 2, _DRIFT * self.objective)
        ceiling = self.objective + max(drift, rounding_slack(self.objective, self.step))
        self.refuted = {name for name, value in self._bounds.items() if value > ceiling}
        trusted = (item for item in self._bounds.items() if item[0] not in self.refuted)
        self.bound_source, bound = max(trusted, key=itemgetter(1), default=(SIMPLE_BOUND, 0.0))
        self.bound = min(bound, self.objective)

        objective = None if self._build is None else self.objective
        point = TracePoint(round(self._elapsed(), 4), objective, self.bound)
        if self.trace and self.trace[-1][1:] == point[1:]:
            return
        if len(self.trace) > 2 and point.seconds - self.trace[-2].seconds < _TRACE_RESOLUTION:
            self.trace.pop()
        self.trace.append(point)
