"""Beam search that fixes a flow shop's order from both ends.

After Libralesso, Focke, Secardin and Jost (2022): each node grows at the end that leaves fewer
children below the best makespan, and nodes are ranked by idle time at first and by their bound
towards the end. Times are single floats, so that all jobs are weighed at once in vector registers.
They only guide: the order that results is timed exactly.
"""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel, signed

FRONT, BACK = 0, 1
BUSY, IDLE, LEFT = 0, 2, 4
"""Rows of a node's state, by stage: each end's time, each end's idle time, and the work left."""

_TINY = np.float32(1e-6)


class Level(NamedTuple):
    """Nodes. In an order, the jobs that are not placed yet stand between those of the two ends."""

    state: Array
    order: Array
    placed: Array

    @staticmethod
    def of(width: int, jobs: int, stages: int) -> "Level":
        order = np.zeros((width, jobs), np.min_scalar_type(max(jobs, 2**16 - 1)))
        return Level(
            np.zeros((width, 5, stages), np.float32), order, np.zeros((width, 2), np.int64)
        )


class Beam(NamedTuple):
    times: Array
    """By stage and job."""
    release: Array
    scratch: Array
    """For each job as the next: its bound at either end, its end at a stage, and its idleness."""
    guide: Array
    """A heap of the best children so far, the worst on top."""
    child: Array
    """For each of those its parent, the job's place there, and the end, packed in one number."""

    @staticmethod
    def of(times: Array, release: Array, width: int) -> "Beam":
        columns = np.ascontiguousarray(times.T, np.float32)
        scratch = np.zeros((4, len(times)), np.float32)
        return Beam(
            columns, release.astype(np.float32), scratch, np.zeros(width), np.zeros(width, np.int64)
        )


@inlined
def _begin(beam: Beam, side: int) -> None:
    ends, share = beam.scratch[2], np.float32(side == FRONT)
    for job in range(len(ends)):
        ends[job] = beam.release[job] * share


@helper
def _bounds(beam: Beam, state: Array, side: int) -> None:
    stages, bounds, ends = len(beam.times), beam.scratch[side], beam.scratch[2]
    _begin(beam, side)
    for job in range(len(ends)):
        bounds[job] = 0
    for step in range(stages):
        stage = stages - 1 - step if side == BACK else step
        times, free = beam.times[stage], state[BUSY + side, stage]
        rest = state[LEFT, stage] + state[BUSY + 1 - side, stage]
        for job in range(len(ends)):
            start = ends[job] if ends[job] > free else free
            bound = start + rest
            bounds[job] = bound if bound > bounds[job] else bounds[job]
            ends[job] = start + times[job]


@helper
def _idleness(beam: Beam, state: Array, side: int) -> float:
    """For each job, the stages' idle shares at this end. Returns those at the other."""
    stages, ends, shares, other = len(beam.times), beam.scratch[2], beam.scratch[3], 0.0
    _begin(beam, side)
    for job in range(len(ends)):
        shares[job] = 0
    for step in range(stages):
        stage = stages - 1 - step if side == BACK else step
        times, free = beam.times[stage], state[BUSY + side, stage]
        worked = free - state[IDLE + side, stage]
        for job in range(len(ends)):
            start = ends[job] if ends[job] > free else free
            ends[job] = end = start + times[job]
            shares[job] += (start - worked) / (end + _TINY)
        other += (state[IDLE + 1 - side, stage] + _TINY) / (state[BUSY + 1 - side, stage] + _TINY)
    return other


@inlined
def admit(guides: Array, children: Array, count: int, guide: float, child: int) -> int:
    """Into a heap of ``count``, in place of the worst if it is full. Returns the new count."""
    place = 0
    if count < len(guides):
        place, count = count, count + 1
        while place and guides[(place - 1) >> 1] < guide:
            parent = (place - 1) >> 1
            guides[place], children[place], place = guides[parent], children[parent], parent
    else:
        while 2 * place + 1 < count:
            lower = 2 * place + 1
            lower += lower + 1 < count and guides[lower + 1] > guides[lower]
            if guides[lower] <= guide:
                break
            guides[place], children[place], place = guides[lower], children[lower], lower
    guides[place], children[place] = guide, child
    return count


@inlined
def _narrower_end(beam: Beam, level: Level, node: int, ceiling: float) -> int:
    front, back = level.placed[node, FRONT], level.placed[node, BACK]
    if front == 0 or back == 0:
        return FRONT if front == 0 else BACK
    surplus, lead = 0, 0.0
    for job in level.order[node, front : level.order.shape[1] - back]:
        ahead, behind = beam.scratch[FRONT, job], beam.scratch[BACK, job]
        surplus += signed(ahead < ceiling) - signed(behind < ceiling)
        lead += ahead * (ahead < ceiling) - behind * (behind < ceiling)
    if surplus == 0 and lead == 0:
        return int(front + back) & 1
    return FRONT if surplus < 0 or (surplus == 0 and lead > 0) else BACK


@kernel
def branch(
    beam: Beam, level: Level, first: int, last: int, count: int, ceiling: float, idle_weight: float
) -> int:
    """Admit the children of some nodes to the ``count`` in the heap, and return the new count."""
    jobs = level.order.shape[1]
    for node in range(first, last):
        state, front, back = level.state[node], level.placed[node, FRONT], level.placed[node, BACK]
        for end in range(2):
            _bounds(beam, state, end)
        side = _narrower_end(beam, level, node, ceiling)
        other, done = _idleness(beam, state, side), (front + back + 1) / jobs
        for place in range(front, jobs - back):
            job = level.order[node, np.uint64(place)]
            bound = beam.scratch[side, job]
            guide = bound * (done + (1 - done) * idle_weight * (beam.scratch[3, job] + other))
            if bound < ceiling and (count < len(beam.guide) or guide < beam.guide[0]):
                child = (node * jobs + place) * 2 + side
                count = admit(beam.guide, beam.child, count, guide, child)
    return count


@kernel
def descend(beam: Beam, level: Level, below: Level, count: int) -> None:
    """Make the nodes of the admitted children."""
    stages, jobs = beam.times.shape
    for node in range(count):
        parent, place = divmod(beam.child[node] >> 1, jobs)
        side, order, state = beam.child[node] & 1, below.order[node], below.state[node]
        for index in range(jobs):
            order[index] = level.order[parent, index]
        for row in range(len(state)):
            for stage in range(stages):
                state[row, stage] = level.state[parent, row, stage]
        for end in range(2):
            below.placed[node, end] = level.placed[parent, end] + (end == side)
        target = jobs - below.placed[node, BACK] if side == BACK else level.placed[parent, FRONT]
        job = order[place]
        order[place], order[target] = order[target], job
        ready = beam.release[job] * np.float32(side == FRONT)
        for step in range(stages):
            stage = stages - 1 - step if side == BACK else step
            start = max(ready, state[BUSY + side, stage])
            state[IDLE + side, stage] += start - state[BUSY + side, stage]
            state[BUSY + side, stage] = ready = start + beam.times[stage, job]
            state[LEFT, stage] -= beam.times[stage, job]
