"""Inserting jobs into a flow shop's order, with Taillard's (1990) acceleration.

From each place's heads and tails, all insertions of a job are weighed in one pass. Heads and tails
are recomputed only on the side of a change that it affects.
"""

import math
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import helper, inlined, kernel, unsigned
from chainsched.kernels.records import Row, Whole, record


class Counts(Row):
    jobs: Whole
    """Those in the order."""
    heads: Whole
    tails: Whole
    """How many jobs from the front, and from the back, are timed."""
    current: Whole
    best: Whole
    """The makespans of iterated greedy's two orders."""
    insertions: Whole


class Flow(NamedTuple):
    times: Array
    """By job and stage."""
    release: Array


class Line(NamedTuple):
    """An order. ``heads[stage, k]`` is after its first k jobs, and ``tails`` before its last k."""

    order: Array
    heads: Array
    tails: Array
    forced: Array
    """The makespan that the releases of the last k jobs force."""
    counts: Counts
    ends: Array
    spans: Array
    random: Array

    @staticmethod
    def of(flow: Flow, random: Array) -> "Line":
        jobs, stages = flow.times.shape
        heads, tails = np.zeros((2, stages, jobs + 1), flow.times.dtype)
        forced, ends, spans = np.zeros((3, jobs + 1), flow.times.dtype)
        return Line(
            np.zeros(jobs, np.uint32),
            heads,
            tails,
            forced,
            record(Counts),
            ends,
            spans,
            random,
        )


@inlined
def _time(flow: Flow, line: Line) -> None:
    size, stages = line.counts.jobs, unsigned(flow.times.shape[1])
    heads, tails = line.heads, line.tails
    for count in range(unsigned(line.counts.heads), unsigned(size)):
        job = line.order[count]
        end = flow.release[job]
        for stage in range(stages):
            end = max(end, heads[stage, count]) + flow.times[job, stage]
            heads[stage, unsigned(count + 1)] = end
    for count in range(unsigned(line.counts.tails), unsigned(size)):
        job, tail = line.order[unsigned(size - 1 - count)], 0
        for step in range(stages):
            stage = unsigned(stages - 1 - step)
            tail = max(tail, tails[stage, count]) + flow.times[job, stage]
            tails[stage, unsigned(count + 1)] = tail
        line.forced[count + 1] = max(line.forced[count], flow.release[job] + tail)
    line.counts.heads = line.counts.tails = size


@helper
def _weigh(flow: Flow, line: Line, job: int) -> None:
    """The makespan with the job at each place, into ``spans``."""
    _time(flow, line)
    size, ends, spans = line.counts.jobs, line.ends, line.spans
    places = np.uint64(size + 1)
    for place in range(places):
        ends[place], spans[place] = flow.release[job], line.forced[np.uint64(size) - place]
    for stage in range(flow.times.shape[1]):
        heads, tails, time = line.heads[stage], line.tails[stage], flow.times[job, stage]
        for place in range(places):
            ends[place] = max(ends[place], heads[place]) + time
        for place in range(places):
            spans[place] = max(spans[place], ends[place] + tails[np.uint64(size) - place])
    line.counts.insertions += 1


@inlined
def _cheapest(line: Line, randomly: bool) -> int:
    best, ties = 0, 1
    for place in range(1, line.counts.jobs + 1):
        if line.spans[place] < line.spans[best]:
            best, ties = place, 1
        elif randomly and line.spans[place] == line.spans[best]:
            ties += 1
            best = place if below(line.random, ties) == 0 else best
    return best


@inlined
def _put(line: Line, job: int, place: int) -> None:
    size = line.counts.jobs
    for later in range(size, place, -1):
        line.order[unsigned(later)] = line.order[unsigned(later - 1)]
    line.order[place], line.counts.jobs = job, size + 1
    line.counts.heads = min(line.counts.heads, place)
    line.counts.tails = min(line.counts.tails, size - place)


@inlined
def _take(line: Line, place: int) -> int:
    job, size = line.order[place], line.counts.jobs - 1
    for later in range(place, size):
        line.order[unsigned(later)] = line.order[unsigned(later + 1)]
    line.counts.jobs = size
    line.counts.heads = min(line.counts.heads, place)
    line.counts.tails = min(line.counts.tails, size - place)
    return unsigned(job)


@helper
def _insert(flow: Flow, line: Line, job: int, randomly: bool) -> int:
    _weigh(flow, line, job)
    place = _cheapest(line, randomly)
    _put(line, job, place)
    return int(line.spans[place])


@kernel
def insert_all(flow: Flow, line: Line, jobs: Array, randomly: bool) -> int:
    """Each job in turn where the makespan is least, which is returned. Ties may be drawn."""
    makespan = 0
    for job in jobs:
        makespan = _insert(flow, line, job, randomly)
    return makespan


@helper
def _descend(flow: Flow, line: Line, makespan: int, turns: Array) -> int:
    """Reinsert the jobs in random order, until a round gains nothing."""
    size, before = line.counts.jobs, makespan + 1
    while makespan < before:
        before = makespan
        for place in range(size):
            other = below(line.random, place + 1)
            turns[place] = turns[other]
            turns[other] = line.order[place]
        for job in turns[:size]:
            place = 0
            while line.order[place] != job:
                place += 1
            makespan = _insert(flow, line, _take(line, place), True)
    return makespan


@inlined
def _load(line: Line, order: Array) -> None:
    for place in range(len(order)):
        line.order[place] = order[place]
    line.counts.jobs, line.counts.heads, line.counts.tails = len(order), 0, 0


@inlined
def _keep(line: Line, order: Array) -> None:
    for place in range(len(order)):
        order[place] = line.order[place]


@kernel
def iterate(
    flow: Flow, line: Line, orders: Array, rounds: int, removed: int, temperature: float
) -> None:
    """Rounds of Ruiz and Stützle's (2007) iterated greedy.

    ``orders`` are the current one, the best, and space for two lists of jobs.
    """
    current, best, out, turns = orders[0], orders[1], orders[2], orders[3]
    for _ in range(rounds):
        _load(line, current)
        for index in range(removed):
            out[index] = _take(line, below(line.random, line.counts.jobs))
        makespan = _descend(flow, line, insert_all(flow, line, out[:removed], True), turns)
        if makespan <= line.counts.current - temperature * math.log(uniform(line.random)):
            line.counts.current = makespan
            _keep(line, current)
            if makespan < line.counts.best:
                line.counts.best = makespan
                _keep(line, best)
