"""Simulated annealing on the job orders of one line or several.

A move exchanges two short segments, of which one may be empty. For the makespan, the fronts and
tails around a segment give the effect of replacing it without timing any other job. That is exact
between two lines. Within a line the two effects are added as an estimate, and only a move that
passes is timed in full.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.permutation.timing import Flow, advance, join, retreat
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import helper, inlined, kernel, signed, unsigned
from chainsched.kernels.records import Real, Row, Table, Whole, record

_PLACES_IN_A_ROW = 12  # A segment tries neighbouring places, which share the work on its own.
_LEAST_APART = 3  # Closer segments affect each other too much for the estimate.


class JobRates(Row):
    """With the job's weight."""

    flow_time: Real
    tardiness: Real
    late: Real
    due: Whole


class Objective(NamedTuple):
    """Where no other term counts, the makespan's rate is 1. Several lines have no other term."""

    jobs: Table[JobRates]
    makespan: float
    setup_time: float
    has_sums: bool
    passes_on_delays: bool
    """Whether no release can absorb a delay."""
    is_convex: bool


class Totals(Row):
    cost: Real
    best: Real
    slowest: Whole
    timed: Whole
    """The jobs timed so far, as a measure of work."""


class Moves(NamedTuple):
    temperature: float
    spread: float
    """A line counts less the further it ends before the slowest, and beyond this not at all."""
    exchange_share: float
    lengthening: float
    """The chance that a segment takes one more job."""


class Lines(NamedTuple):
    """Places count from 1. No job stands at place 0, and none after the last."""

    order: Array
    size: Array
    fronts: Array
    """By line and place."""
    tails: Array
    """By line and the number of jobs from there to the end."""
    paid: Array
    """By place: the sums of the objective up to it."""
    slope: Array
    """By place: what it costs to delay the jobs up to it by a tick."""
    best_order: Array
    totals: Totals
    trial: Array
    front: Array
    random: Array

    @staticmethod
    def of(flow: Flow, orders: Sequence[Array], random: Array) -> "Lines":
        jobs, stages = flow.steps.shape[1:]
        # Room for every job on each of many lines would take too much memory.
        capacity = min(jobs, 4 * max(map(len, orders)) + 16)
        order = np.full((len(orders), capacity + 2), jobs, np.uint32)
        for row, listed in zip(order, orders, strict=True):
            row[1 : len(listed) + 1] = listed
        fronts, tails = np.zeros((2, len(orders), capacity + 1, stages + 1), np.int64)
        fronts[:, 0, :stages] = flow.now
        paid, slope = np.zeros((2, jobs + 1))
        totals = record(Totals)
        totals.best = math.inf
        size = np.array([len(listed) for listed in orders], np.int64)
        trial, front = np.zeros(jobs, np.uint32), np.zeros(stages + 1, np.int64)
        return Lines(
            order, size, fronts, tails, paid, slope, order.copy(), totals, trial, front, random
        )

    def best(self) -> list[Array]:
        return [row[: np.argmax(row == len(self.trial))] for row in self.best_order[:, 1:]]


class Segment(NamedTuple):
    line: int
    first: int
    after: int
    """The place after its last."""


@inlined
def _job_cost(flow: Flow, objective: Objective, previous: int, job: int, complete: int) -> float:
    rates = objective.jobs[job]
    cost = rates.flow_time * complete
    if complete > rates.due:
        cost += rates.tardiness * (complete - rates.due) + rates.late
    if objective.setup_time:
        setups = flow.setups[flow.setup_kind[previous], flow.setup_kind[job]]
        for stage in range(len(setups)):
            cost += objective.setup_time * setups[stage]
    return cost


@inlined
def _makespan(lines: Lines, line: int) -> int:
    return signed(lines.fronts[line, lines.size[line], len(lines.front) - 1])


@helper
def _retime(flow: Flow, objective: Objective, lines: Lines, changed: Segment) -> None:
    line, size = changed.line, lines.size[changed.line]
    order, fronts, tails = lines.order[line], lines.fronts[line], lines.tails[line]
    for place in range(changed.first, size + 1):
        previous, job = order[place - 1], order[place]
        complete = advance(flow, line, previous, job, fronts[place - 1], fronts[place])
        if objective.has_sums:
            cost = _job_cost(flow, objective, previous, job, complete)
            lines.paid[place], rates = lines.paid[place - 1] + cost, objective.jobs[job]
            rising = rates.flow_time + rates.tardiness * (complete >= rates.due)
            lines.slope[place] = lines.slope[place - 1] + rising
    for place in range(0 if objective.has_sums else changed.after - 1, 0, -1):
        later = size - place
        retreat(flow, line, order[place], order[place + 1], tails[later], tails[later + 1])
    lines.totals.timed += size + changed.after - changed.first


@helper
def _take_stock(objective: Objective, lines: Lines) -> None:
    totals, slowest = lines.totals, 0
    for line in range(len(lines.size)):
        slowest = max(slowest, _makespan(lines, line))
    totals.slowest, totals.cost = slowest, objective.makespan * slowest + lines.paid[lines.size[0]]
    if totals.cost < totals.best:
        totals.best = totals.cost
        for line in range(len(lines.size)):
            for place in range(lines.size[line] + 2):
                lines.best_order[line, place] = lines.order[line, place]


@inlined
def _makespan_with(
    flow: Flow, lines: Lines, old: Segment, jobs: Array, first: int, after: int
) -> int:
    """Of the segment's line, with ``jobs[first:after]`` in its place."""
    line = unsigned(old.line)
    previous = lines.order[line, unsigned(old.first - 1)]
    front = lines.fronts[line, unsigned(old.first - 1)]
    for place in range(first, after):
        job = jobs[unsigned(place)]
        advance(flow, line, previous, job, front, lines.front)
        previous, front = job, lines.front
    lines.totals.timed += after - first + 1
    tails = lines.tails[line, unsigned(lines.size[line] + 1 - old.after)]
    return join(flow, previous, lines.order[line, unsigned(old.after)], front, tails)


@helper
def _rise_in_sums(
    flow: Flow, objective: Objective, lines: Lines, old: Segment, most: float
) -> float:
    """With the trial in the segment's place. It stops once the rise must exceed ``most``."""
    order, fronts, front, size = lines.order[0], lines.fronts[0], lines.front, lines.size[0]
    paid, previous, before = lines.paid[old.first - 1], order[old.first - 1], fronts[old.first - 1]
    for place in range(unsigned(old.first), unsigned(size + 1)):
        job = lines.trial[unsigned(place - old.first)] if place < old.after else order[place]
        complete = advance(flow, 0, previous, job, before, front)
        paid += _job_cost(flow, objective, previous, job, complete)
        previous, before = job, front
        lines.totals.timed += 1
        if place >= old.after:
            delay = front[0] - fronts[place, 0]
            for stage in range(unsigned(len(front) - 1)):
                delay = min(delay, front[stage] - fronts[place, stage])
            delay = delay if objective.passes_on_delays else min(delay, 0)
            slope = objective.makespan + lines.slope[size] - lines.slope[place]
            least = paid - lines.paid[place] + delay * slope
            if least > most and (delay >= 0 or objective.is_convex):
                return math.inf
    return float(paid + objective.makespan * front[len(front) - 1] - lines.totals.cost)


@inlined
def _rise(lines: Lines, line: int, makespan: int, spread: float) -> float:
    """What it costs if the line's makespan becomes this."""
    old = _makespan(lines, line)
    if len(lines.size) == 1:
        return float(makespan - old)
    base = lines.totals.slowest - spread
    return (max(0.0, makespan - base) ** 2 - max(0.0, old - base) ** 2) / (2 * spread)


@inlined
def _is_eligible(flow: Flow, lines: Lines, segment: Segment, line: int) -> bool:
    eligible = True
    for place in range(segment.first, segment.after):
        eligible &= flow.eligible[line, lines.order[segment.line, unsigned(place)]]
    return eligible


@inlined
def _append_to_trial(lines: Lines, count: int, line: int, first: int, after: int) -> int:
    for place in range(first, after):
        lines.trial[unsigned(count + place - first)] = lines.order[line, unsigned(place)]
    return count + after - first


@helper
def _replace(
    flow: Flow, objective: Objective, lines: Lines, old: Segment, first: int, after: int
) -> None:
    """Put ``trial[first:after]`` in the segment's place."""
    order, size = lines.order[old.line], lines.size[old.line]
    growth = after - first - (old.after - old.first)
    if growth > 0:
        for place in range(size + 1, old.after - 1, -1):
            order[place + growth] = order[place]
    elif growth < 0:
        for place in range(old.after, size + 2):
            order[place + growth] = order[place]
    for place in range(first, after):
        order[old.first + place - first] = lines.trial[place]
    lines.size[old.line] = size + growth
    _retime(flow, objective, lines, Segment(old.line, old.first, old.after + growth))


@helper
def _exchange_within(
    flow: Flow,
    objective: Objective,
    lines: Lines,
    one: Segment,
    two: Segment,
    most: float,
    spread: float,
) -> bool:
    """If the cost rises by no more than ``most``."""
    line, (early, late) = one.line, (one, two) if one.first < two.first else (two, one)
    count = _append_to_trial(lines, 0, line, late.first, late.after)
    count = _append_to_trial(lines, count, line, early.after, late.first)
    count = _append_to_trial(lines, count, line, early.first, early.after)
    whole = Segment(line, early.first, late.after)
    if objective.has_sums:
        rise = _rise_in_sums(flow, objective, lines, whole, most)
    else:
        rise = _rise(lines, line, _makespan_with(flow, lines, whole, lines.trial, 0, count), spread)
    if rise <= most:
        _replace(flow, objective, lines, whole, signed(0), count)
    return rise <= most


@helper
def _exchange_between(
    flow: Flow, objective: Objective, lines: Lines, one: Segment, two: Segment
) -> None:
    middle = _append_to_trial(lines, 0, one.line, one.first, one.after)
    count = _append_to_trial(lines, middle, two.line, two.first, two.after)
    _replace(flow, objective, lines, one, middle, count)
    _replace(flow, objective, lines, two, signed(0), middle)


@inlined
def _try_places(
    flow: Flow, objective: Objective, lines: Lines, moves: Moves, one: Segment, start: Segment
) -> bool:
    """Exchange ``one`` with the first acceptable segment from ``start`` on."""
    most, spread = -moves.temperature * math.log(uniform(lines.random)), moves.spread
    line, length, within = start.line, start.after - start.first, start.line == one.line
    growth, capacity = length - (one.after - one.first), lines.order.shape[1] - 2
    fits = max(lines.size[one.line] + growth, lines.size[line] - growth) <= capacity
    if not (within or (fits and _is_eligible(flow, lines, one, line))):
        return False
    own_order, other_order, own_rise = lines.order[one.line], lines.order[line], math.inf
    last = min(start.first + _PLACES_IN_A_ROW - 1, lines.size[line] + 1 - length)
    for first in range(start.first, last + 1):
        two = Segment(line, first, first + length)
        apart = max(first - one.after, one.first - two.after) if within else _LEAST_APART
        if apart < (length == 0) or not (within or _is_eligible(flow, lines, two, one.line)):
            continue
        if apart >= _LEAST_APART and not objective.has_sums:
            if length or own_rise == math.inf:
                makespan = _makespan_with(flow, lines, one, other_order, two.first, two.after)
                own_rise = _rise(lines, one.line, makespan, spread)
            other = _makespan_with(flow, lines, two, own_order, one.first, one.after)
            if within:
                rise = _rise(lines, line, makespan + other - _makespan(lines, line), spread)
            else:
                rise = own_rise + _rise(lines, line, other, spread)
            if rise > most:
                continue
        if not within:
            _exchange_between(flow, objective, lines, one, two)
            return True
        if _exchange_within(flow, objective, lines, one, two, most, spread):
            return True
    return False


@inlined
def _draw_length(lines: Lines, moves: Moves, most: int) -> int:
    length = min(1, most)
    while length < most and uniform(lines.random) < moves.lengthening:
        length += 1
    return length


@inlined
def _draw_partner(objective: Objective, lines: Lines, moves: Moves, one: Segment) -> Segment:
    """Sums take long to evaluate over a long way, so their moves tend to be short."""
    random = lines.random
    line = below(random, len(lines.size))
    size = lines.size[line]
    length = _draw_length(lines, moves, size) if uniform(random) < moves.exchange_share else 0
    first = size + 1 - below(random, size + _PLACES_IN_A_ROW // 2)
    if objective.has_sums:
        reach = 1 + signed(size ** uniform(random))
        first = one.first - _PLACES_IN_A_ROW // 2 + below(random, 2 * reach + 1) - reach
    first = max(1, first)
    return Segment(line, first, first + length)


@kernel
def anneal(flow: Flow, objective: Objective, lines: Lines, moves: Moves, work: int) -> None:
    """At one temperature, until about ``work`` more jobs have been timed."""
    totals = lines.totals
    if totals.best == math.inf:
        for line in range(len(lines.size)):
            _retime(flow, objective, lines, Segment(line, signed(1), lines.size[line] + 1))
        _take_stock(objective, lines)
    until = totals.timed + work
    while totals.timed < until:
        totals.timed += 1
        line = below(lines.random, len(lines.size))
        length = _draw_length(lines, moves, lines.size[line])
        first = 1 + below(lines.random, lines.size[line] + 1 - length)
        one = Segment(line, first, first + length)
        if length and _try_places(
            flow, objective, lines, moves, one, _draw_partner(objective, lines, moves, one)
        ):
            _take_stock(objective, lines)
