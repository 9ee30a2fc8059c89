"""Quick proofs that a shop's deadlines, lags or budgets leave it no schedule, at any size."""

from collections import deque
from collections.abc import Iterator

from chainsched.problems.shop.bounds import preemptive_bound
from chainsched.problems.shop.floor.bounds import Load, pools_of
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.dispatch import spare_budgets
from chainsched.problems.tasks.features import FLOOR, RULES, takes

# Times that the longest paths may look at each event. Their values are bounds whenever they stop.
_VISITS = 30

Arc = tuple[int, int, int]
"""Two events and the least time between them. A start is numbered 2 op, and an end 2 op + 1."""


@takes(*FLOOR, *RULES)
def is_contradictory(floor: IndexedFloor) -> bool:
    """False proves nothing. Set-ups, blocking and the job order are left out."""
    overdrawn = min(spare_budgets(floor), default=0) < 0
    return overdrawn or (bool(floor.windows or floor.lags) and _runs_out_of_time(floor))


def _runs_out_of_time(floor: IndexedFloor) -> bool:
    earliest = [moment for pair in zip(*floor.alone, strict=True) for moment in pair]
    negated_latest = [-FOREVER] * len(earliest)
    for op, window in floor.windows.items():
        earliest[2 * op + 1] = max(earliest[2 * op + 1], window.earliest_end)
        negated_latest[2 * op : 2 * op + 2] = -window.latest_start, -window.latest_end
    arcs = list(_arcs(floor))
    backward = [(second, first, least) for first, second, least in reversed(arcs)]
    if _has_positive_cycle(earliest, arcs) or _has_positive_cycle(negated_latest, backward):
        return True
    if any(early + negated > 0 for early, negated in zip(earliest, negated_latest, strict=True)):
        return True
    load = Load(earliest[::2], floor.shortest, negated_latest[1::2])
    pools = pools_of(floor) if floor.windows else ()
    return any(preemptive_bound(load, operations, size) > 0 for _, size, operations in pools)


def _arcs(floor: IndexedFloor) -> Iterator[Arc]:
    for op in floor.free:
        yield 2 * op, 2 * op + 1, floor.shortest[op]
        if floor.lags and (floor.unbroken[op] or floor.always_open):
            yield 2 * op + 1, 2 * op, -max(mode.time for mode in floor.modes[op])
        yield from ((2 * op + 1, 2 * later, floor.wait[op]) for later in floor.after[op])
    for first, from_end, second, to_end, least in floor.lags:
        yield 2 * first + from_end, 2 * second + to_end, least


def _has_positive_cycle(moments: list[int], arcs: list[Arc]) -> bool:
    """Raises the moments along the arcs, by Bellman and Ford's method with a queue."""
    leaving: dict[int, list[tuple[int, int]]] = {}
    for first, second, least in arcs:
        leaving.setdefault(first, []).append((second, least))
    queue, queued, raised_by = deque(leaving), set(leaving), dict[int, int]()
    for _ in range(_VISITS):
        for _ in range(len(moments)):
            if not queue:
                return False
            queued.remove(event := queue.popleft())
            for later, least in leaving.get(event, ()):
                if moments[event] + least > moments[later]:
                    moments[later], raised_by[later] = moments[event] + least, event
                    if later not in queued:
                        queued.add(later)
                        queue.append(later)
        if _is_cyclic(raised_by):
            return True
    return False


def _is_cyclic(parent: dict[int, int]) -> bool:
    reached_from: dict[int, int] = {}
    for origin in parent:
        event = origin
        while event in parent and event not in reached_from:
            reached_from[event], event = origin, parent[event]
        if reached_from.get(event) == origin:
            return True
    return False
