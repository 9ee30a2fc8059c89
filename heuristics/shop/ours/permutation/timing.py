"""Times one job after another in a flow shop with set-ups, waits, longest waits and blocking.

All that a job leaves to the later ones is a *front*: when each machine is free, followed by the
latest completion so far. *Tails* are its mirror image: the longest path from the job's start at
each stage to the end, followed by the makespan that releases force.
"""

from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined, unsigned
from chainsched.kernels.records import Row, Whole

NO_LIMIT = 2**61


class Step(Row):
    time: Whole
    least_lag: Whole
    most_lag: Whole
    """From its start to that of the job's next step. The last step's leads to the completion."""
    blocking: Whole
    release: Whole


class Flow(NamedTuple):
    """A *line* is one machine for each stage. A shop has one, and so has each supplier."""

    steps: Array
    """Of `Step`, by kind of line, job and stage."""
    line_kind: Array
    eligible: Array
    """By line and job."""
    setup_kind: Array
    """By job. One more entry stands for no job, before the first and after the last."""
    setups: Array
    """By the kinds of the previous and the next job, and by stage."""
    now: int
    looks_ahead: bool
    """Whether some step blocks or has a longest wait, and so depends on the next one's start."""


@inlined
def advance(flow: Flow, line: int, previous: int, job: int, before: Array, after: Array) -> int:
    """The front after the job, which may overwrite the one before it. Returns its completion."""
    steps, stages = flow.steps[flow.line_kind[line], job], unsigned(flow.steps.shape[2])
    setups = flow.setups[flow.setup_kind[previous], flow.setup_kind[job]]
    ready = start = 0
    for stage in range(stages):
        step = steps[stage]
        start = max(ready, max(before[stage] + setups[stage], step.release))
        after[stage], ready = start + step.time, start + step.least_lag
    after[stages] = max(before[stages], ready)
    for count in range(stages - 1 if flow.looks_ahead else 0, 0, -1):
        stage, following = unsigned(count - 1), start
        step = steps[stage]
        start = max(after[stage] - step.time, following - step.most_lag)
        after[stage] = following if step.blocking else start + step.time
    return ready


@inlined
def retreat(flow: Flow, line: int, job: int, following: int, later: Array, tails: Array) -> None:
    """The job's tails, from the ``later`` ones of the job that follows it."""
    steps, stages = flow.steps[flow.line_kind[line], job], unsigned(flow.steps.shape[2])
    setups = flow.setups[flow.setup_kind[job], flow.setup_kind[following]]
    through_earlier = 0
    for stage in range(stages):
        step, on_leaving = steps[stage], setups[stage] + later[stage]
        tails[stage] = tail = max(through_earlier, step.time + on_leaving)
        through_earlier = max(tail - step.most_lag, on_leaving * step.blocking)
    tail, forced = 0, later[stages]
    for count in range(stages, 0, -1):
        stage = unsigned(count - 1)
        tails[stage] = tail = max(tails[stage], tail + steps[stage].least_lag)
        forced = max(forced, steps[stage].release + tail)
    tails[stages] = forced


@inlined
def join(flow: Flow, previous: int, following: int, front: Array, tails: Array) -> int:
    """The makespan, from the front after one job and the tails of the next."""
    setups = flow.setups[flow.setup_kind[previous], flow.setup_kind[following]]
    stages = unsigned(len(setups))
    makespan: int = max(front[stages], tails[stages])
    for stage in range(stages):
        makespan = max(makespan, front[stage] + setups[stage] + tails[stage])
    return makespan
