"""First schedules: job by job in a given order, or after given starts."""

import math

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.reinsertion.annealing import (
    assess,
    draw_between,
    length_from,
    vary_insertion,
)
from chainsched.heuristics.shop.ours.reinsertion.insertion import insert
from chainsched.heuristics.shop.ours.reinsertion.lists import link, probe, unlink
from chainsched.heuristics.shop.ours.reinsertion.rows import NONE, Problem, Schedule, Standing, Work
from chainsched.heuristics.shop.ours.reinsertion.timing import retime, value
from chainsched.heuristics.shop.ours.reinsertion.tuning import ReinsertionTuning
from chainsched.kernels.draws import below
from chainsched.kernels.jit import inlined, kernel
from chainsched.problems.tasks.calendar import FOREVER

# A job looks for room no earlier than where most of the last so many have found some.
_RECENT_JOBS = 40
# More jobs that lags tie together are inserted as several groups, which keeps a slice short.
_LARGEST_GROUP = 16
# Of the attempts at a group, the last few may break limits, and delay any number of operations.
_ATTEMPTS, _LENIENT_ATTEMPTS = 12, 3
_REACH = 60


@inlined
def _first_aim(problem: Problem, schedule: Schedule, jobs: Array, index: int) -> int:
    job = problem.jobs[jobs[index]]
    length = length_from(problem, job.first)
    aim = job.due - length if job.earliness > job.flow else problem.facts.now
    if index < _RECENT_JOBS:
        return aim
    front = FOREVER
    for recent in range(index - _RECENT_JOBS, index):
        end, earlier = schedule.nodes[problem.jobs[jobs[recent]].last].end, 0
        for other in range(index - _RECENT_JOBS, index):
            earlier += schedule.nodes[problem.jobs[jobs[other]].last].end <= end
        front = min(front, end) if earlier >= _RECENT_JOBS // 4 else front
    return max(aim, front - length)


@inlined
def _aim(
    problem: Problem, work: Work, first_aim: int, latest: int, length: int, attempt: int
) -> int:
    """Further attempts look shortly before the group's limit, or later, or anywhere before."""
    if latest < FOREVER // 2:
        near = latest - int(draw_between(work, 1.0, 300.0) * length)
        return near if attempt else min(first_aim, latest - 8 * length)
    if attempt > 4 and attempt % 2 == 0:
        return first_aim - int(draw_between(work, 1.0, 1000.0) * length)
    beyond = max(0.0, work.status.makespan + length - first_aim)
    return first_aim + int(min(beyond, (8.0**attempt - 1) * length) if attempt < 4 else beyond)


@inlined
def _insert_group(
    problem: Problem,
    schedule: Schedule,
    work: Work,
    tuning: ReinsertionTuning,
    jobs: Array,
    first: int,
    end: int,
) -> bool:
    """Insert jobs that are tied together. False if taking them out again leaves no times."""
    status, facts, latest, length = work.status, problem.facts, FOREVER, problem.facts.mean_time
    operations = 0
    for index in range(first, end):
        op = problem.jobs[jobs[index]].first
        operations += problem.jobs[jobs[index]].last + 1 - op
        step = problem.steps[op]
        latest = min(latest, min(step.limit, step.latest_start + step.shortest) + step.rest)
        length = max(length, length_from(problem, op))
    first_aim = _first_aim(problem, schedule, jobs, first)
    for attempt in range(_ATTEMPTS):
        vary_insertion(problem, work, attempt > 0)
        if attempt < 2 or attempt == _ATTEMPTS - 1:
            status.blink, status.salt, status.holds = 0.0, 0, 1
            status.push_rate = 3 * facts.delay_rate
        aim, limit = _aim(problem, work, first_aim, latest, length, attempt), math.inf
        if attempt < _ATTEMPTS - _LENIENT_ATTEMPTS:
            limit = value(problem, schedule, work) + status.penalty * facts.mean_time / 2
            status.reach = (_REACH + 2 * operations) * (1 + attempt // 2)
        if attempt > 5:
            one, other = first + below(work.random, end - first), end - 1
            jobs[one], jobs[other] = jobs[other], jobs[one]
        done = first
        while done < end:
            job = problem.jobs[jobs[done]]
            inserted = insert(problem, schedule, work, tuning, job.first, job.last, aim, limit)
            if not inserted and attempt < _ATTEMPTS - 1:
                break
            done += 1
        if done == end:
            break
        for index in range(first, done):
            for op in range(problem.jobs[jobs[index]].first, problem.jobs[jobs[index]].last + 1):
                unlink(problem, schedule, op)
        if done > first and not retime(problem, schedule, work, math.inf):
            return False
    return True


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
        end, group = index + 1, problem.jobs[jobs[index]].group
        while (
            end < min(len(jobs), index + _LARGEST_GROUP) and problem.jobs[jobs[end]].group == group
        ):
            end += 1
        if not _insert_group(problem, schedule, work, tuning, jobs, index, end):
            return NONE
        index = end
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
