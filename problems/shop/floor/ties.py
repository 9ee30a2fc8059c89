"""Which planned operations cannot stay fixed, since a rule ties them to one that has changed.

Fixed operations are not checked against each other, so these rules must be judged beforehand.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from chainsched.core.scale import Scale
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.floor.lags import lags_of
from chainsched.problems.shop.parts import ResolvedMode
from chainsched.problems.tasks.calendar import FOREVER

Machine = tuple[str | None, int | None]


class Slot(NamedTuple):
    """In ticks. ``work`` is the open time that it was planned to have, if that is known."""

    start: int
    end: int
    machine: Machine
    setup_start: int
    work: int | None
    mode: ResolvedMode | None
    """None if it is not clear which of today's modes is meant."""


class Outlook(NamedTuple):
    fixed: Mapping[int, Slot]
    expected: Mapping[int, Slot]
    """The fixed operations, and the others that can still run as planned."""
    can_be_freed: Callable[[int, bool], bool]
    """For a fixed operation, and whether it waits for one that has changed."""
    has_changed: Callable[[int], bool]


class Ties:
    def __init__(self, floor: IndexedFloor, scale: Scale) -> None:
        shop, self._floor = floor.instance, floor
        self._lags = list(lags_of(shop, scale, floor.operation_index))
        self._blocking = {
            floor.operation_index(job.name, number)
            for job in shop.jobs
            for number, step in enumerate(job.operations[:-1], 1)
            if shop.blocks(step)
        }

    def __bool__(self) -> bool:
        return bool(self._lags or self._blocking or self._floor.permutation)

    def to_free(self, outlook: Outlook) -> set[int]:
        return {*self._by_lags(outlook), *self._by_blocking(outlook), *self._by_order(outlook)}

    def _by_lags(self, outlook: Outlook) -> Iterator[int]:
        """If a lag's first operation is late, its second must be too."""
        for first, from_end, second, to_end, least in self._lags:
            if (late := outlook.fixed.get(second)) is None:
                continue
            early = outlook.expected.get(first)
            moment = (early.end if from_end else early.start) + least if early else FOREVER
            if moment <= (late.end if to_end else late.start):
                continue
            if outlook.can_be_freed(
                second, least >= 0 and not to_end and outlook.has_changed(first)
            ):
                yield second
            elif first in outlook.fixed and outlook.can_be_freed(first, False):
                yield first

    def _by_blocking(self, outlook: Outlook) -> Iterator[int]:
        sequences: dict[Machine, list[int]] = defaultdict(list)
        for op, slot in sorted(outlook.fixed.items(), key=lambda item: item[1][:2]):
            sequences[slot.machine] += [op] * (slot.machine[0] is not None)
        for sequence in sequences.values():
            leaves, lasts, changed = -FOREVER, False, False
            for op in sequence:
                slot = outlook.fixed[op]
                blocked = (slot.setup_start if lasts else slot.start) < leaves
                if blocked and outlook.can_be_freed(op, changed):
                    yield op
                elif op in self._blocking:
                    following = outlook.expected.get(op + 1)
                    leaves, lasts = following.start if following else FOREVER, slot.end > slot.start
                    changed = outlook.has_changed(op + 1)
                else:
                    leaves = -FOREVER

    def _by_order(self, outlook: Outlook) -> Iterator[int]:
        """The first machine has settled the order of the jobs that have begun."""
        floor, expected = self._floor, outlook.expected
        begun = (first for first in floor.job_first[:-1] if first in outlook.fixed)
        steps = range(floor.job_first[1] if floor.permutation else 0)

        def spans(first: int) -> list[tuple[int, ...]]:
            slots = (expected.get(first + step) for step in steps)
            return [slot[:2] if slot else (FOREVER,) for slot in slots]

        order = sorted(begun, key=spans)
        for step in steps[1:]:
            free_from, changed = -FOREVER, False
            for op in (first + step for first in order):
                slot = expected.get(op)
                ahead = slot and op in outlook.fixed and slot.start < free_from
                if ahead and outlook.can_be_freed(op, changed):
                    yield op
                elif (end := slot.end if slot else FOREVER) > free_from:
                    free_from, changed = end, outlook.has_changed(op)
