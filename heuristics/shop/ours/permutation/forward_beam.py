"""Beam search that builds one job order from the front, for the makespan and the flow time.

A node is judged by its *waste*: the weighted mean over the stages of the time that was idle,
blocked or spent on set-ups. For the flow time, waste delays every job that is left, and a node also
pays for each pair of jobs that it takes against the order of least work for their weight.
All jobs are weighed at once as the next, in single floats. The fronts that are kept are exact.
"""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.permutation.beam import admit
from chainsched.heuristics.shop.ours.permutation.timing import NO_LIMIT, Flow, Step, advance
from chainsched.kernels.jit import helper, inlined, kernel, signed, unsigned
from chainsched.kernels.records import Grid, Real, Row, Whole, grid, record


class Columns(NamedTuple):
    """The steps by stage and job, in single floats."""

    time: Array
    least_lag: Array
    most_lag: Array
    freed_before: Array
    """0 if the machine is freed only when the job's next step starts, and otherwise no limit."""

    @staticmethod
    def of(flow: Flow) -> "Columns":
        steps = flow.steps[0].T
        lags = steps[Step.least_lag], steps[Step.most_lag]
        columns = steps[Step.time], *lags, np.where(steps[Step.blocking], 0, NO_LIMIT)
        return Columns(*(np.ascontiguousarray(column, np.float32) for column in columns))


class Guide(NamedTuple):
    stage_weight: Array
    work: Array
    """By job: its times' weighted mean."""
    allowance: Array
    """By job: the waste that it is forgiven, so that awkward jobs are not left to the end."""
    rate: Array
    """By job: what a tick of its flow time costs."""
    waste_rate: Array
    """By the number of jobs placed: what waste costs beyond the rates of the jobs left."""
    inversion_weight: float
    key: Array
    """By job: random bits, which add up to the key of a set."""


class Node(Row):
    paid: Real
    """For the placed jobs' delays and inversions."""
    work: Real
    allowance: Real
    rate_left: Real
    key: Whole
    guide: Real


class Progress(Row):
    placed: Whole
    nodes: Whole
    branched: Whole
    admitted: Whole
    free: Whole
    """The jobs to be ordered. The others follow them as they stand."""


class Beam(NamedTuple):
    """Two levels, which take turns. The jobs that are not placed keep their first order."""

    nodes: Grid[Node]
    fronts: Array
    order: Array
    guides: Array
    children: Array
    """A heap of the best children so far: each one's parent and the place of its job there."""
    seen: Array
    """A hash table of the new level's nodes, by their set of jobs and their last job."""
    starts: Array
    """By stage and job, were it the next. They count from when the first machine is free."""
    mean_front: Array
    progress: Progress

    @staticmethod
    def of(flow: Flow, guide: Guide, first_order: Array, free: int, width: int) -> "Beam":
        jobs, stages = flow.steps.shape[1:]
        beam = Beam(
            grid(Node, 2, width),
            np.zeros((2, width, stages + 1), np.int64),
            np.zeros((2, width, jobs), np.min_scalar_type(max(jobs, 2**16 - 1))),
            np.zeros(width),
            np.zeros(width, np.int64),
            np.zeros(4 << width.bit_length(), np.uint32),
            np.zeros((stages + 1, jobs), np.float32),
            np.zeros(jobs, np.float32),
            record(Progress),
        )
        beam.nodes[0][Node.rate_left][0], beam.progress.nodes = guide.rate.sum(), 1
        beam.fronts[0, 0, :stages], beam.order[0, 0] = flow.now, first_order
        beam.progress.free = free
        return beam


@inlined
def _time_all(flow: Flow, columns: Columns, beam: Beam, front: Array, previous: int) -> None:
    stages, jobs = columns.time.shape
    ready = beam.starts[stages]
    for job in range(jobs):
        ready[job] = flow.steps[0, job, 0].release - front[0]
    for stage in range(stages):
        starts, lags = beam.starts[stage], columns.least_lag[stage]
        free, setups = np.float32(front[stage] - front[0]), flow.setups[flow.setup_kind[previous]]
        if len(setups) > 2:
            for job in range(jobs):
                set_up = free + np.float32(setups[flow.setup_kind[job], stage])
                starts[job] = start = ready[job] if ready[job] > set_up else set_up
                ready[job] = start + lags[job]
        else:
            free += np.float32(setups[0, stage])
            for job in range(jobs):
                starts[job] = start = ready[job] if ready[job] > free else free
                ready[job] = start + lags[job]


@inlined
def _mean_fronts(flow: Flow, columns: Columns, guide: Guide, beam: Beam) -> None:
    stages, jobs = columns.time.shape
    mean = beam.mean_front
    for job in range(jobs):
        mean[job] = 0
    for stage in range(stages - 1, -1, -1):
        starts, following, times = beam.starts[stage], beam.starts[stage + 1], columns.time[stage]
        weight, lags, freed = (
            guide.stage_weight[stage],
            columns.most_lag[stage],
            columns.freed_before[stage],
        )
        if flow.looks_ahead:
            for job in range(jobs):
                pulled, held = following[job] - lags[job], following[job] - freed[job]
                starts[job] = start = starts[job] if starts[job] > pulled else pulled
                end = start + times[job]
                mean[job] += weight * (end if end > held else held)
        else:
            for job in range(jobs):
                mean[job] += weight * (starts[job] + times[job])


@helper
def _branch(flow: Flow, columns: Columns, guide: Guide, beam: Beam, index: int) -> None:
    placed, (stages, jobs) = beam.progress.placed, columns.time.shape
    node, order = beam.nodes[placed & 1][index], beam.order[placed & 1, index]
    front, count = beam.fronts[placed & 1, index], beam.progress.admitted
    _time_all(flow, columns, beam, front, order[placed - 1] if placed else jobs)
    _mean_fronts(flow, columns, guide, beam)
    lost, rate_passed, work_passed = front[0] - node.work, 0.0, 0.0
    paid, rate_left, allowance = node.paid, node.rate_left, node.allowance
    waste_rate = guide.waste_rate[placed]
    worst = beam.guides[0] if count == len(beam.guides) else np.inf
    for place in range(unsigned(placed), unsigned(max(placed + 1, beam.progress.free))):
        job = order[place]
        rate, work = guide.rate[job], guide.work[job]
        waste, delay = lost + beam.mean_front[job] - work, lost + beam.starts[stages, job] - work
        value = paid + rate * delay + (rate_left - rate) * waste
        value += guide.inversion_weight * (rate_passed * work - rate * work_passed)
        value += waste_rate * (waste - allowance - guide.allowance[job])
        rate_passed, work_passed = rate_passed + rate, work_passed + work
        if value < worst:
            count = admit(beam.guides, beam.children, count, value, index * jobs + place)
            worst = beam.guides[0] if count == len(beam.guides) else np.inf
    beam.progress.admitted = count


@helper
def _make_child(flow: Flow, guide: Guide, beam: Beam, index: int, parent: int, place: int) -> None:
    placed, jobs = beam.progress.placed, len(guide.work)
    above, below = placed & 1, 1 - (placed & 1)
    source, order = beam.order[above, parent], beam.order[below, index]
    job, rate_passed, work_passed = source[place], 0.0, 0.0
    for each in range(jobs):
        order[each] = source[each]
    for each in range(unsigned(placed), unsigned(place)):
        order[each + 1] = passed = source[each]
        rate_passed, work_passed = (
            rate_passed + guide.rate[passed],
            work_passed + guide.work[passed],
        )
    order[placed], previous = job, source[placed - 1] if placed else jobs
    before, after = beam.fronts[above, parent], beam.fronts[below, index]
    complete = advance(flow, 0, signed(previous), job, before, after)
    old, node = beam.nodes[above][parent], beam.nodes[below][index]
    rate, work = guide.rate[job], guide.work[job]
    node.work, node.allowance = old.work + work, old.allowance + guide.allowance[job]
    node.rate_left, node.key = old.rate_left - rate, old.key ^ guide.key[job]
    inversions = rate_passed * work - rate * work_passed
    node.paid = old.paid + rate * (complete - node.work) + guide.inversion_weight * inversions


@helper
def _descend(flow: Flow, guide: Guide, beam: Beam) -> None:
    """Of the children with the same jobs and the same last job, only the best becomes a node."""
    progress, count = beam.progress, 0
    placed, above, below = progress.placed, progress.placed & 1, 1 - (progress.placed & 1)
    for child in range(progress.admitted):
        parent, place = divmod(beam.children[child], len(guide.work))
        job = beam.order[above, parent, place]
        key = beam.nodes[above][parent].key ^ guide.key[job]
        slot = (key + (guide.key[job] >> 20)) & (len(beam.seen) - 1)
        index = signed(beam.seen[slot])
        twin = beam.nodes[below][index]
        same = index < count and twin.key == key and beam.order[below, index, placed] == job
        if not same or placed >= progress.free:
            index, count = count, count + 1
        elif twin.guide <= beam.guides[child]:
            continue
        _make_child(flow, guide, beam, index, parent, place)
        beam.seen[slot], beam.nodes[below][index].guide = index, beam.guides[child]
    progress.placed, progress.nodes, progress.branched, progress.admitted = placed + 1, count, 0, 0


@kernel
def extend(flow: Flow, columns: Columns, guide: Guide, beam: Beam, nodes: int) -> bool:
    """Branch so many more nodes, and say whether all jobs are placed."""
    progress = beam.progress
    for _ in range(nodes):
        _branch(flow, columns, guide, beam, progress.branched)
        progress.branched += 1
        if progress.branched == progress.nodes:
            _descend(flow, guide, beam)
            if progress.placed == len(guide.work):
                return True
    return False
