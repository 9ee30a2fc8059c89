"""The Lagrangian subproblems: each tree's cheapest timing, as if it were alone.

A step's starts are cut into *slots* as wide as a time bucket, laid so that its shortest option
leads from one slot into one slot of its parent. A slot is charged its least dual cost, and ends as
early as its first start does. The last slot has no end, and lies beyond the horizon.
"""

import math
from typing import NamedTuple

from chainsched.bounds.shop.floor.routes import Routes, Step
from chainsched.core.numbers import Array
from chainsched.kernels.calendars import ALWAYS_OPEN, place, work_at
from chainsched.kernels.jit import helper, inlined, kernel, unsigned
from chainsched.kernels.records import Grid, Real, Row, Whole


class DualCosts(NamedTuple):
    now: int
    width: int
    opened: Array
    """By calendar, the open ticks before each bucket. The last is endless, and has no dual cost."""
    per_tick: Array
    """Of a tick of work, by bundle and bucket."""
    running: Array
    """The dual cost of all the work before each bucket."""


class Offer(Row):
    """The least cost of being ready for a parent, with its option, slot and first tick of work."""

    option: Whole
    slot: Whole
    work: Whole
    cost: Real


class Tables(NamedTuple):
    below: Array
    """By step and slot, the least cost of all that the step waits for."""
    offers: Grid[Offer]
    """By step and its parent's slot."""
    slots: Array
    """The slot that each step took."""


@inlined
def _first_tick(duals: DualCosts, step: Step) -> int:
    first: int = duals.now - duals.width + -step.lead % duals.width
    return first


@inlined
def _bucket_at(opened: Array, bucket: int, work: int) -> int:
    while opened[unsigned(bucket + 1)] <= work:
        bucket += 1
    return bucket


@inlined
def _work(routes: Routes, duals: DualCosts, calendar: int, moment: int) -> int:
    if calendar == ALWAYS_OPEN:
        return moment - duals.now
    return work_at(routes.calendars, calendar, moment)


@helper
def _offer(routes: Routes, duals: DualCosts, tables: Tables, index: int, number: int) -> None:
    """Lower the step's offers by those of one option."""
    step, option, width = routes.steps[index], routes.options[number], duals.width
    below, offers, last = tables.below[index], tables.offers[index], tables.below.shape[1] - 1
    opened = duals.opened[option.hours]
    per_tick, running = duals.per_tick[option.bundle], duals.running[option.bundle]
    origin, above = _first_tick(duals, step), _first_tick(duals, routes.steps[step.parent])
    begins = ends = 0
    for slot in range(min(last, (step.head - origin) // width), last + 1):
        first = origin + slot * width
        earliest = max(first, step.head)
        start, end = place(routes.calendars, option.calendar, earliest, option.time, step.unbroken)
        if below[unsigned(slot)] == math.inf or (start >= first + width and slot < last):
            continue
        # The dual cost is linear between the ticks at which the start or the end changes bucket.
        work = cheapest = final = _work(routes, duals, option.calendar, start)
        if width > 1 and slot < last:
            final = _work(routes, duals, option.calendar, first + width - 1)
        least = math.inf
        while True:
            begins = _bucket_at(opened, begins, work)
            ends = _bucket_at(opened, ends, work + option.time)
            one, two = unsigned(begins), unsigned(ends)
            dual_cost = running[two] + (work + option.time - opened[two]) * per_tick[two]
            dual_cost -= running[one] + (work - opened[one]) * per_tick[one]
            if dual_cost < least:
                least, cheapest = dual_cost, work
            if work >= final:
                break
            work = min(
                final, opened[unsigned(begins + 1)], opened[unsigned(ends + 1)] - option.time
            )
        done = end + step.wait
        complete = max(done, step.soonest)
        late = max(0, complete - step.due)
        cost = below[unsigned(slot)] + least + step.flow * (complete - step.release)
        cost += step.tardiness * late + (step.late if late else 0.0)
        offer = offers[unsigned(min(last, (done - above) // width))]
        if cost < offer.cost:
            offer.cost, offer.option, offer.slot, offer.work = cost, number, slot, cheapest


@kernel
def solve_subproblems(
    routes: Routes, duals: DualCosts, tables: Tables, totals: Array, use: Array
) -> int:
    """Add to each slot's total what all trees cost if they must be done by then.

    Returns the slot with the least total, and adds its work to ``use``, by bundle and bucket.
    """
    steps, end = routes.steps, len(routes.steps) - 1
    for index in range(end):
        offers, above = tables.offers[index], tables.below[steps[index].parent]
        for slot in range(len(totals)):
            offers[unsigned(slot)].cost = math.inf
        for number in range(steps[index].options, steps[index + 1].options):
            _offer(routes, duals, tables, index, number)
        least = math.inf
        for slot in range(len(totals)):
            least = min(least, offers[unsigned(slot)].cost)
            above[unsigned(slot)] += least
    best = 0
    for slot in range(len(totals)):
        totals[slot] += tables.below[end, slot]
        best = slot if totals[slot] <= totals[best] else best
    tables.slots[end] = best
    for index in range(end - 1, -1, -1):
        offers, taken = tables.offers[index], 0
        for slot in range(tables.slots[steps[index].parent] + 1):
            taken = slot if offers[unsigned(slot)].cost < offers[unsigned(taken)].cost else taken
        offer = offers[taken]
        option, tables.slots[index] = routes.options[offer.option], offer.slot
        opened, bucket, work = duals.opened[option.hours], 0, offer.work
        while work < offer.work + option.time:
            bucket = _bucket_at(opened, bucket, work)
            until = min(offer.work + option.time, opened[bucket + 1])
            use[option.bundle, bucket] += until - work
            work = until
    return best


@kernel
def measure(routes: Routes, calendar: int, moments: Array, work: Array) -> None:
    """The open ticks before each of the moments, in a calendar that is sometimes open."""
    for index in range(len(moments)):
        work[index] = work_at(routes.calendars, calendar, moments[index])
