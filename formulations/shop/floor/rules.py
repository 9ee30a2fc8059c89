"""Budgets, windows, time lags and one job order."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from chainsched.formulations.base import pyo
from chainsched.formulations.scaling import coarse_unit
from chainsched.formulations.shop.floor.frame import Frame


def budgets(frame: Frame) -> Iterator[Any]:
    """Like times, amounts are rounded down to a modest size."""
    floor, part = frame.floor, frame.part
    terms = defaultdict(list)
    for option in (option for options in part.options.values() for option in options):
        for budget, amount in option.mode.uses.items():
            terms[budget].append((amount, frame.picked(option)))
    staying = [op for op in floor.free if op not in part.moving] if terms else []
    for budget, own in terms.items():
        left = floor.budgets[budget] - sum(part.modes[op].uses.get(budget, 0) for op in staying)
        unit = coarse_unit(left) if frame.rounded else 1
        most = left // unit
        yield sum(min(most + 1, amount // unit) * picked for amount, picked in own) <= most


def windows(frame: Frame) -> Iterator[Any]:
    """Deadlines, pinned starts, and lags from or to what stays."""
    part = frame.part
    for op, (earliest_end, latest_start, latest_end) in part.windows.items():
        if earliest_end > part.begin:
            yield frame.end(op) >= frame.clipped(earliest_end)
        if latest_start <= part.finish:
            yield frame.start(op) <= frame.clipped(latest_start)
        if latest_end <= part.finish:
            yield frame.end(op) <= frame.clipped(latest_end)


def lags(frame: Frame) -> Iterator[Any]:
    events = frame.start, frame.end
    for first, from_end, second, to_end, least in frame.part.lags:
        if (gap := frame.length(least)) > -frame.horizon:
            yield events[to_end](second) >= events[from_end](first) + gap


class JobOrder:
    """``ahead`` says that the first of two jobs comes first on every machine."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        frame.model.ahead = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)

    def rows(self) -> Iterator[Any]:
        floor = self._frame.floor
        moving = {floor.job_of[op] for op in self._frame.part.operations}
        for first in sorted(moving) if floor.permutation else ():
            for second in range(floor.jobs):
                if second > first or second not in moving:
                    yield from self._pair(first, second)

    def _pair(self, first: int, second: int) -> Iterator[Any]:
        frame, routes = self._frame, map(self._frame.floor.operations_of, (first, second))
        forward = list(zip(*routes, strict=True))
        backward = [(other, one) for one, other in forward]
        if not all(frame.may_precede(*pair) for pair in forward):
            yield from self._in_order(backward, 1)
        elif not all(frame.may_precede(*pair) for pair in backward):
            yield from self._in_order(forward, 1)
        else:
            yield from self._in_order(forward, ahead := frame.model.ahead[first, second])
            yield from self._in_order(backward, 1 - ahead)

    def _in_order(self, pairs: list[tuple[int, int]], switch: Any) -> Iterator[Any]:
        frame, part, shortest = self._frame, self._frame.part, self._frame.floor.shortest
        for one, other in pairs:
            latest_end = part.latest[one] if one in part.moving else part.current[one].end
            head = part.head[other] if other in part.moving else part.current[other].start
            if latest_end > head:
                # Of two operations that take no time, the later job's may pass the one that blocks.
                order = frame.vacates if shortest[one] or shortest[other] else frame.before
                yield order(one, other) >= switch

    def set_values(self) -> None:
        for (first, second), variable in self._frame.model.ahead.items():
            variable.value = int(self._frame.job_rank[first] < self._frame.job_rank[second])
