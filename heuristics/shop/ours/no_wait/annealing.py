"""Anneals a no-wait job shop: a few jobs are taken out, and each is inserted where it is best.

The difference between two jobs' starts must lie in one of a few *gaps*, in which none of their
operations overlap. A schedule chooses a gap for each pair, and so is a matrix of least time lags.
"""

import math
from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.core.tuning import Few, Positive, tunable
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import helper, inlined, kernel, signed, unsigned
from chainsched.kernels.records import Row, Table, Whole
from chainsched.problems.tasks.calendar import FOREVER


@tunable("no_wait_search")
class NoWaitTuning(NamedTuple):
    """Annealing of a no-wait job shop by best insertions. Temperatures are in mean times."""

    hot: Positive = 1.1
    """The first temperature."""
    cold: Positive = 0.45
    """The last temperature."""
    settling_work: Positive = 2e4
    """Rows of distances worked through in one annealing, for each triple of jobs."""
    most_removed: Few = 4
    """Jobs taken out in one move."""


class Job(Row):
    release: Whole
    length: Whole
    is_out: Whole
    head: Whole
    tail: Whole
    gap: Whole
    """Its gap with the job that is being inserted."""
    best_gap: Whole


class Status(Row):
    work: Whole
    current: Whole
    best: Whole


class Chain(NamedTuple):
    status: Status
    jobs: Table[Job]
    gaps: Array
    """By job, other job and gap, the least and the most by which the job starts after the other."""
    current: Array
    trial: Array
    """The least lags from each job to each."""
    distances: Array
    """The longest paths between the jobs that are in."""
    best_starts: Array
    removed: Array
    stack: Array
    random: Array


@inlined
def _close_over(chain: Chain, via: int) -> None:
    """Let the paths pass through this job."""
    onwards = chain.distances[unsigned(via)]
    for first in range(len(chain.jobs)):
        row = chain.distances[unsigned(first)]
        to_via = row[unsigned(via)]
        if first != via and to_via > -FOREVER // 2:
            for second in range(unsigned(len(row))):
                row[second] = max(row[second], to_via + onwards[second])
    chain.status.work += len(chain.jobs)


@helper
def _measure(chain: Chain) -> None:
    """Floyd and Warshall's algorithm, on the trial's lags."""
    jobs = chain.jobs
    for first in range(len(jobs)):
        for second in range(len(jobs)):
            is_out = jobs[first].is_out | jobs[second].is_out
            chain.distances[first, second] = -FOREVER if is_out else chain.trial[first, second]
    for via in range(len(jobs)):
        if not jobs[via].is_out:
            _close_over(chain, via)


@helper
def _trace(chain: Chain) -> int:
    """Find the heads and tails, and return the makespan."""
    jobs, distances, makespan = chain.jobs, chain.distances, 0
    for job in range(len(jobs)):
        head = tail = -FOREVER
        for other in range(len(jobs)):
            head = max(head, jobs[other].release + distances[other, job])
            tail = max(tail, distances[job, other] + jobs[other].length)
        jobs[job].head, jobs[job].tail, makespan = (
            head,
            tail,
            max(makespan, head + jobs[job].length),
        )
    chain.status.work += 4 * len(jobs)
    return makespan


@inlined
def _pass(chain: Chain, job: int, passed: int, head: int) -> int:
    """Move the job to its next gap with another, and on as far as any cycle forces it.

    Returns its new head.
    """
    jobs, gaps, stack, size = chain.jobs, chain.gaps[job], chain.stack, 1
    jobs[passed].gap += 1
    stack[0] = passed
    while size:
        size -= 1
        ahead = unsigned(stack[unsigned(size)])
        least = gaps[ahead, unsigned(jobs[ahead].gap), 0]
        head = max(head, jobs[ahead].head + least)
        for other in range(unsigned(len(jobs))):
            forced, own = chain.distances[other, ahead] + least, jobs[other]
            if gaps[other, unsigned(own.gap), 1] < forced and not own.is_out:
                while gaps[other, unsigned(own.gap), 1] < forced:
                    own.gap += 1
                stack[unsigned(size)] = other
                size += 1
        chain.status.work += 3
    return head


@inlined
def _choose_gaps(chain: Chain, job: int, limit: int, forced: bool) -> int:
    """Return the shortest path through the job, or the limit.

    The job starts before all others, and each time passes the one that gives it its tail.
    """
    jobs, gaps, head = chain.jobs, chain.gaps[job], chain.jobs[job].release
    for own in jobs:
        own.gap = 0
    while head + jobs[job].length < limit:
        tail, critical, moved = jobs[job].length, job, not forced
        for other in range(len(jobs)):
            own = jobs[unsigned(other)]
            if not own.is_out:
                gap = gaps[unsigned(other), unsigned(own.gap)]
                moved |= gap[0] != chain.current[unsigned(other), unsigned(job)]
                if own.tail - gap[1] > tail:
                    tail, critical = own.tail - gap[1], other
        if moved and head + tail < limit:
            limit = head + tail
            for own in jobs:
                own.best_gap = own.gap
        if critical == job:
            break
        head = _pass(chain, job, critical, head)
    return limit


@helper
def _insert(chain: Chain, job: int, limit: int, forced: bool) -> bool:
    """Insert the job, unless the makespan would reach the limit. A forced one must move."""
    jobs, distances, trial = chain.jobs, chain.distances, chain.trial
    if _trace(chain) >= limit or _choose_gaps(chain, job, limit, forced) == limit:
        return False
    for other in range(len(jobs)):
        if not jobs[other].is_out:
            gap = chain.gaps[job, other, jobs[other].best_gap]
            trial[other, job], trial[job, other] = gap[0], -gap[1]
            for third in range(unsigned(len(jobs))):
                distances[third, job] = max(distances[third, job], distances[third, other] + gap[0])
                distances[job, third] = max(distances[job, third], distances[other, third] - gap[1])
    jobs[job].is_out, distances[job, job] = 0, 0
    _close_over(chain, job)
    return True


@inlined
def _copy(source: Array, target: Array) -> None:
    for first in range(unsigned(len(source))):
        for second in range(unsigned(len(source))):
            target[first, second] = source[first, second]


@inlined
def _take_out(chain: Chain, tuning: NoWaitTuning) -> int:
    jobs, count = chain.jobs, 0
    for _ in range(max(2, tuning.most_removed - below(chain.random, tuning.most_removed // 2 + 1))):
        job = below(chain.random, len(jobs))
        if not jobs[job].is_out:
            chain.removed[count], jobs[job].is_out = job, 1
            count += 1
    return count


@kernel
def anneal(chain: Chain, tuning: NoWaitTuning, work: int, temperature: float) -> None:
    """Do so much work. The first move only inserts the jobs that are out from the beginning."""
    status, jobs = chain.status, chain.jobs
    until = status.work + work
    while status.work < until:
        begun, count = status.current < FOREVER, 0
        if begun:
            count = _take_out(chain, tuning)
        else:
            for own in jobs:
                count += own.is_out
        allowance = -temperature * math.log(uniform(chain.random))
        limit = min(status.current + 1 + signed(min(allowance, FOREVER)), FOREVER // 4)
        _copy(chain.current, chain.trial)
        _measure(chain)
        accepted = True
        for index in range(count):
            accepted = accepted and _insert(
                chain, chain.removed[index], limit, begun and index == 0
            )
        for own in jobs:
            own.is_out = 0
        if accepted:
            _copy(chain.trial, chain.current)
            status.current = _trace(chain)
            if status.current < status.best:
                status.best = status.current
                for job in range(len(jobs)):
                    chain.best_starts[job] = jobs[job].head
