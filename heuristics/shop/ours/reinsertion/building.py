"""First schedules: job by job in a given order, or after given starts."""

import math

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.reinsertion.annealing import assess, length_of, vary_insertion
from chainsched.heuristics.shop.ours.reinsertion.insertion import insert
from chainsched.heuristics.shop.ours.reinsertion.lists import link, probe
from chainsched.heuristics.shop.ours.reinsertion.rows import NONE, Problem, Schedule, Standing, Work
from chainsched.heuristics.shop.ours.reinsertion.timing import retime
from chainsched.heuristics.shop.ours.reinsertion.tuning import ReinsertionTuning
from chainsched.kernels.jit import inlined, kernel
from chainsched.problems.tasks.calendar import FOREVER

# A job looks for room no earlier than where the last so many have found some.
_RECENT_JOBS = 40
_ATTEMPTS = 4


@inlined
def _first_aim(problem: Problem, schedule: Schedule, jobs: Array, index: int) -> int:
    job, length = problem.jobs[jobs[index]], length_of(problem, jobs[index])
    aim = job.due - length if job.earliness > job.flow else -FOREVER
    if index < _RECENT_JOBS:
        return aim
    front = FOREVER
    for recent in range(index - _RECENT_JOBS, index):
        front = min(front, schedule.nodes[problem.jobs[jobs[recent]].last].end)
    return min(max(aim, front - length), problem.steps[job.last].limit - 4 * length)


@kernel
def build(
    problem: Problem,
    schedule: Schedule,
    work: Work,
    tuning: ReinsertionTuning,
    jobs: Array,
    index: int,
    standing: Standing,
    amount: int,
) -> int:
    """Insert the jobs from this index on, for so much work. One that finds no place stays out.

    Returns the next index, or `NONE` if the schedule so far cannot be timed.
    """
    status = work.status
    if not retime(problem, schedule, work, math.inf):
        return NONE
    until = status.work + amount
    while index < len(jobs) and status.work < until:
        aim = _first_aim(problem, schedule, jobs, index)
        for attempt in range(_ATTEMPTS):
            vary_insertion(problem, work, attempt > 0)
            if attempt < 2:
                status.blink, status.salt, status.holds = 0.0, 0, 1
                status.push_rate = 3 * problem.facts.delay_rate
            if insert(problem, schedule, work, tuning, jobs[index], aim, math.inf):
                break
            aim = int(status.makespan) + length_of(problem, jobs[index]) if attempt != 1 else aim
        index += 1
    assess(problem, schedule, work, standing)
    return index


@kernel
def follow(problem: Problem, schedule: Schedule, work: Work, wishes: Array, holds: bool) -> None:
    """List each row's operation, with its mode and machine, in the first gap from its start.

    With ``holds``, or if it would be early, it will not be timed any earlier than it was wished.
    """
    spot, nodes = work.spot, schedule.nodes
    for row in range(len(wishes)):
        op, option, machine = wishes[row, 0], wishes[row, 1], wishes[row, 2]
        step, times, moment = problem.steps[op], nodes[op], wishes[row, 3]
        if op > problem.jobs[step.job].first:
            moment = max(moment, nodes[op - 1].end)
        probe(problem, schedule, work, op, option, machine, moment)
        if holds or (step.completes and problem.jobs[step.job].earliness > 0):
            times.target = spot.end if spot.start == wishes[row, 3] else -FOREVER
        while spot.push > 0 and spot.later < FOREVER:
            probe(problem, schedule, work, op, option, machine, spot.later)
        link(problem, schedule, work, op, option)
        times.start, times.end = spot.start, spot.end
