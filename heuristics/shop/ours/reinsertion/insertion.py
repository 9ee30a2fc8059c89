"""Inserts a job, operation by operation, and backtracks from dead ends.

A sweep along each machine guesses what its spots cost. The few best are then timed exactly.
"""

import math

from chainsched.heuristics.shop.ours.reinsertion.lists import calendar_of, link, probe, unlink
from chainsched.heuristics.shop.ours.reinsertion.rows import (
    NONE,
    Candidate,
    Problem,
    Schedule,
    Work,
)
from chainsched.heuristics.shop.ours.reinsertion.timing import (
    fitted,
    job_cost,
    overdraft,
    propagate,
    retime,
    touch,
    value,
)
from chainsched.heuristics.shop.ours.reinsertion.tuning import ReinsertionTuning
from chainsched.kernels.draws import uniform
from chainsched.kernels.jit import helper, inlined, unsigned
from chainsched.problems.tasks.calendar import FOREVER

# The backtracking may insert so many operations for each that the job has, and a few more.
_TRIES_EACH, _SPARE_TRIES = 2, 4
# In mean operation times.
_LONG_BLOCKING = 10


@inlined
def _wished_end(problem: Problem, schedule: Schedule, work: Work, op: int) -> int:
    """Before this its job would be early, or it would block its machine for long and in vain."""
    step, wished = problem.steps[op], -FOREVER
    job, later = problem.jobs[step.job], op
    if step.completes and job.earliness > job.flow:
        wished = job.due - step.rest
    while problem.steps[later].blocking:
        later += 1
        end = schedule.nodes[later].end + problem.steps[later].rest - step.rest
        if end > schedule.nodes[op].end + _LONG_BLOCKING * problem.facts.mean_time:
            wished = max(wished, end - _LONG_BLOCKING * problem.facts.mean_time)
    return min(wished, step.latest_end) if work.status.holds else -FOREVER


@inlined
def _held_until(
    problem: Problem, work: Work, op: int, option: int, machine: int, latest: int
) -> int:
    """The end that comes closest to the latest, in the room that the spot has."""
    spot, step = work.spot, problem.steps[unsigned(op)]
    if latest <= spot.end:
        return latest
    if not step.blocking:
        latest = min(latest, spot.end - min(0, spot.push))
    time, calendar = problem.options[option].time, calendar_of(problem, option, machine)
    low, high, best = spot.start, min(latest - time, step.latest_start), spot.end
    middle = high
    while low < high:
        end = fitted(problem.calendars, calendar, middle, middle, time, step.unbroken)[1]
        if end <= latest:
            low, best = middle, end
        else:
            high = middle - 1
        middle = (low + high + 1) >> 1
    return best


@inlined
def _own_cost(problem: Problem, schedule: Schedule, work: Work, op: int, end: int) -> float:
    """What the operation's job adds to the value, if the operation ends then."""
    facts, status, step = problem.facts, work.status, problem.steps[unsigned(op)]
    job = problem.jobs[unsigned(step.job)]
    least = schedule.nodes[job.last].end + problem.steps[job.last].rest
    complete = max(least, end + step.rest)
    cost = job_cost(job, complete, step.completes > 0) - job_cost(job, least, False)
    cost += status.guide * (complete - least)
    cost += facts.makespan * max(0.0, complete - status.makespan)
    cost += facts.max_tardiness * max(0.0, job.weight * (complete - job.due) - status.worst)
    late = max(end - step.limit, work.spot.start - step.latest_start)
    return cost + status.penalty * max(0, late)


@inlined
def _mode_cost(problem: Problem, schedule: Schedule, work: Work, option: int) -> float:
    cost = problem.options[option].cost + work.status.load * problem.options[option].load
    for index in range(problem.options[option].uses, problem.options[option + 1].uses):
        budget, amount = problem.uses[index].budget, problem.uses[index].amount
        spent = schedule.spent[budget]
        more = overdraft(problem, budget, spent + amount) - overdraft(problem, budget, spent)
        cost += work.status.penalty * more
    return cost


@inlined
def _worst_rival(work: Work, tuning: ReinsertionTuning, first: int) -> Candidate:
    """The candidate that the spot would replace. Gaps compete only with gaps."""
    count = tuning.gaps
    if work.spot.push > 0:
        first, count = first + tuning.gaps, tuning.pushing_spots
    worst = work.candidates[first]
    for index in range(first + 1, first + count):
        if work.candidates[index].estimate > worst.estimate:
            worst = work.candidates[index]
    return worst


@helper
def _gather(
    problem: Problem,
    schedule: Schedule,
    work: Work,
    tuning: ReinsertionTuning,
    op: int,
    earliest: int,
    first: int,
    allowance: float,
) -> None:
    """List the best gaps from a moment on, and then the best spots that push.

    A sweep ends where the job alone would add more than the allowance.
    """
    status, spot, step, candidates = work.status, work.spot, problem.steps[op], work.candidates
    wished = _wished_end(problem, schedule, work, op)
    if step.blocking:
        earliest = max(earliest, wished - step.shortest)
    for index in range(first, first + tuning.gaps + tuning.pushing_spots):
        candidates[index].estimate = math.inf
    for option in range(step.modes, problem.steps[op + 1].modes):
        mode, mode_cost = problem.options[option], _mode_cost(problem, schedule, work, option)
        for machine in range(mode.first_machine, mode.first_machine + mode.machines):
            moment, looks, gaps, stride = earliest, 0, 0, problem.facts.mean_time
            while moment < FOREVER and gaps < (tuning.gaps if looks < tuning.sight else 1):
                probe(problem, schedule, work, op, option, machine, moment)
                if spot.push < FOREVER and uniform(work.random) >= status.blink:
                    target = _held_until(problem, work, op, option, machine, wished)
                    end = max(target, spot.end)
                    early = step.completes and end < wished
                    own_cost = mode_cost + _own_cost(problem, schedule, work, op, end)
                    if own_cost > allowance and not early:
                        break
                    own_cost += (problem.facts.setup_time + status.load) * spot.setups
                    estimate = own_cost + status.push_rate * max(0, spot.push)
                    estimate += status.guide * (spot.end - earliest)
                    gaps += spot.push <= 0 and not early
                    worst = _worst_rival(work, tuning, first)
                    if estimate < worst.estimate:
                        worst.option, worst.machine, worst.moment = option, machine, moment
                        worst.target, worst.own_cost, worst.estimate = target, own_cost, estimate
                looks += 1
                if looks >= tuning.sight:
                    stride = min(stride + (stride >> 2) + 1, FOREVER >> 8)
                    moment += stride
                moment = max(moment, spot.later)


@helper
def _undo(problem: Problem, schedule: Schedule, work: Work, op: int, depth: int) -> None:
    status, level = work.status, work.levels[depth]
    unlink(problem, schedule, op)
    while status.trail > level.trail:
        status.trail -= 1
        change = work.trail[unsigned(status.trail)]
        times = schedule.nodes[unsigned(change.node)]
        times.start, times.end = change.start, change.end
        work.marks[unsigned(change.node)].charge = change.charge
    status.sums, status.makespan, status.worst = level.sums, level.makespan, level.worst


@helper
def _attempt(
    problem: Problem, schedule: Schedule, work: Work, op: int, index: int, cutoff: float
) -> bool:
    """Put the operation at a candidate. Whether or not that works, `_undo` takes it back."""
    candidate, times = work.candidates[index], schedule.nodes[op]
    probe(problem, schedule, work, op, candidate.option, candidate.machine, candidate.moment)
    link(problem, schedule, work, op, candidate.option)
    work.status.trial += 1
    touch(problem, schedule, work, op)
    times.start, times.target = max(times.start, work.spot.ready), candidate.target
    times.end = max(times.end, candidate.target)
    return propagate(problem, schedule, work, op, cutoff)


@inlined
def _take_best(
    problem: Problem, schedule: Schedule, work: Work, op: int, depth: int, width: int, limit: float
) -> bool:
    """Insert the operation at the best candidate that is left, if one stays within the limit."""
    status, level, best = work.status, work.levels[depth], NONE
    level.trail, level.sums = status.trail, status.sums
    level.makespan, level.worst = status.makespan, status.worst
    before, least, applied = value(problem, schedule, work), math.inf, NONE
    for index in range(depth * width, (depth + 1) * width):
        candidate = work.candidates[index]
        if candidate.estimate == math.inf or before + candidate.own_cost >= least:
            continue
        if applied != NONE:
            _undo(problem, schedule, work, op, depth)
        applied = index
        if _attempt(problem, schedule, work, op, index, min(limit, least)):
            score = value(problem, schedule, work)
            if score < least:
                best, least = index, score
        elif limit <= least:
            candidate.estimate = math.inf
    if applied != best:
        _undo(problem, schedule, work, op, depth)
        if best != NONE:
            _attempt(problem, schedule, work, op, best, math.inf)
    if best != NONE:
        work.candidates[best].estimate = math.inf
    return best != NONE


@helper
def insert(
    problem: Problem,
    schedule: Schedule,
    work: Work,
    tuning: ReinsertionTuning,
    first: int,
    last: int,
    aim: int,
    limit: float,
) -> bool:
    """Insert a job's operations at spots that would not complete it before ``aim``, or none.

    The value stays within the limit.
    """
    status = work.status
    width, tries = tuning.gaps + tuning.pushing_spots, _TRIES_EACH * (last - first) + _SPARE_TRIES
    op, root, fresh, status.trail = first, first, True, 0
    while root <= op <= last:
        depth, step = op - first, problem.steps[op]
        if status.trail + len(work.order) > len(work.trail):
            root, status.trail = op, 0  # With no room to undo more, what is done stays.
        if fresh:
            earliest = max(schedule.nodes[op].start, aim - step.rest - step.shortest)
            allowance = limit - value(problem, schedule, work)
            _gather(problem, schedule, work, tuning, op, earliest, depth * width, allowance)
        fresh = tries > 0 and _take_best(problem, schedule, work, op, depth, width, limit)
        tries -= fresh
        op += 1 if fresh else -1
        if not fresh and op >= root:
            _undo(problem, schedule, work, op, depth - 1)
    if op < root and root > first:
        for inserted in range(first, root):
            unlink(problem, schedule, inserted)
        retime(problem, schedule, work, math.inf)
    return op > last
