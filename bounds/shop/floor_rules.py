"""The propagators that only a floor has, and the queue of those that are due to run."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.literals import VIEW_MASK
from chainsched.bounds.learning.sums import Sums, Term, propagate_sum
from chainsched.bounds.learning.timing import NO_TIMING, Timing, TimingRules
from chainsched.bounds.learning.trail import Trail
from chainsched.bounds.shop.cumulative import Crews, Holder, Part, Profile, Segment, propagate_crew
from chainsched.bounds.shop.open_time import (
    Link,
    Opening,
    OpenTime,
    propagate_link,
    propagate_opening,
)
from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined
from chainsched.kernels.records import Row, Whole, record, table

# The work of a link, and of each holder of a crew, in rows looked at.
_LINK_WORK, _HOLDER_WORK = 12, 16


class FloorRules(NamedTuple):
    """Propagators are numbered kind by kind: links, openings, sums and crews."""

    clocks: OpenTime
    sums: Sums
    crews: Crews
    timing: TimingRules
    before_first: Array
    before: Array
    """For each machine and each of its members, the literals that the others precede it."""
    kind_first: Array
    woken_first: Array
    woken: Array
    """By view, the propagators that a rise of its bound concerns."""

    @staticmethod
    def of(
        views: int,
        clocks: OpenTime,
        sums: Sums,
        crews: Crews,
        timing: TimingRules | None,
        before: list[Array],
    ) -> "FloorRules":
        links, openings, holders = clocks.links, clocks.openings, crews.holders
        counts = len(links), len(openings), len(sums.constant), len(crews.size)
        first = np.array([0, *accumulate(counts)], np.int64)
        link, opening, total, crew = np.split(np.arange(first[-1]), first[1:-1])
        total, crew = total.repeat(np.diff(sums.first)), crew.repeat(np.diff(crews.first))
        both_sides = [(link, links[Link.moment]), (link, links[Link.work])]
        both_sides += [(crew, holders[Holder.start]), (crew, holders[Holder.end])]
        pairs = [(numbers, watched ^ side) for numbers, watched in both_sides for side in (0, 1)]
        pairs += [(opening, openings[Opening.start]), (opening, openings[Opening.guard])]
        pairs += [(total, sums.terms[Term.operand]), (crew, holders[Holder.need])]
        number, watched = np.hstack(pairs)
        view, number = np.unique([watched & VIEW_MASK, number], axis=1)
        starts = np.searchsorted(view, np.arange(views + 1))
        before_first = np.array([0, *accumulate(map(np.size, before))], np.int64)
        flat = np.concatenate([matrix.ravel() for matrix in before])
        return FloorRules(
            clocks,
            sums,
            crews,
            timing or NO_TIMING,
            before_first,
            flat,
            first,
            starts,
            np.ascontiguousarray(number),
        )


class Cursors(Row):
    taken: Whole
    added: Whole


class Floor(NamedTuple):
    """The rules, with one prover's work space for them."""

    rules: FloorRules
    queue: Array
    """A ring."""
    queued: Array
    cursors: Cursors
    at_root: Array
    profile: Profile
    timing: Timing

    @staticmethod
    def of(rules: FloorRules) -> "Floor":
        count, holders = rules.kind_first[-1], len(rules.crews.holders)
        queue, queued = np.zeros(2 ** int(count).bit_length(), np.int64), np.zeros(count, np.bool_)
        profile = Profile(table(Part, holders), table(Segment, 2 * holders))
        at_root = np.zeros(len(rules.sums.terms), np.int64)
        return Floor(
            rules,
            queue,
            queued,
            record(Cursors),
            at_root,
            profile,
            Timing.of(rules.timing, len(rules.woken_first) - 1),
        )

    def wake_all(self) -> None:
        count = len(self.queued)
        self.queue[:count], self.queued[:] = np.arange(count), True
        self.cursors.taken, self.cursors.added = 0, count


@inlined
def wake(floor: Floor, view: int) -> None:
    for entry in range(floor.rules.woken_first[view], floor.rules.woken_first[view + 1]):
        number = floor.rules.woken[entry]
        if not floor.queued[number]:
            floor.queue[floor.cursors.added & (len(floor.queue) - 1)] = number
            floor.queued[number] = True
            floor.cursors.added += 1


@inlined
def take_next(floor: Floor) -> int:
    """The propagator that has waited longest, or -1."""
    if floor.cursors.taken == floor.cursors.added:
        return -1
    number: int = floor.queue[floor.cursors.taken & (len(floor.queue) - 1)]
    floor.queued[number] = False
    floor.cursors.taken += 1
    return number


@inlined
def run_propagator(floor: Floor, number: int, trail: Trail) -> tuple[bool, int]:
    """Returns whether there is no conflict, and the work."""
    (clocks, sums, crews), first = floor.rules[:3], floor.rules.kind_first
    if number < first[1]:
        return propagate_link(clocks, number, trail), _LINK_WORK
    if number < first[2]:
        return propagate_opening(clocks, number - first[1], trail), _LINK_WORK
    if number < first[3]:
        index = number - first[2]
        work = 2 * (sums.first[index + 1] - sums.first[index])
        return propagate_sum(sums, index, trail, floor.at_root), work
    index = number - first[3]
    work = _HOLDER_WORK * (crews.first[index + 1] - crews.first[index])
    return propagate_crew(crews, index, trail, floor.profile), work
