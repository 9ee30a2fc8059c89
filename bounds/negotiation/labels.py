"""Partial schedules as labels: how they are extended, bounded and compared.

A step makes a job or distributes one. The manufacturer never idles, and makes jobs only until the
one that is distributed next is ready. A job that is made but not distributed is *held*.
"""

import math
from typing import Any

from chainsched.bounds.negotiation.completion import (
    Completion,
    bucket_of,
    multipliers_before,
    unmade_cost,
)
from chainsched.bounds.negotiation.jobs import Jobs, contains, tardiness_cost
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel, unsigned
from chainsched.kernels.records import Real, Row, Table, Whole

MOST_JOBS = 64
# As in `rounding_slack`, for sums in which the multipliers are added and given back.
_ROUNDING = 2e-13


class Label(Row):
    made: Whole
    """A bit for each job, like the next."""
    distributed: Whole
    make_from: Whole
    distribute_from: Whole
    cost: Real
    bound: Real
    """On the cost of any optimal schedule that begins so."""
    parent: Whole
    job: Whole
    """That of the last step."""
    just_made: Whole
    """Whether that step made it."""
    barred: Whole
    barred_until: Whole
    """None of the first ``barred`` jobs may be made by this time, if it is still to be made.

    Where there is nothing to make, the same holds for their distribution.
    """


class JobLeft(Row):
    job: Whole
    cost: Real


@inlined
def _put(labels: Any, index: int, label: Label) -> None:
    labels[index] = label


@inlined
def _constant(jobs: Jobs, tables: Completion, label: Label) -> float:
    """The cost so far, less the multipliers of the time that is left and any rounding error."""
    making, distributing = tables.cumulative[0, -1], tables.cumulative[1, -1]
    left = multipliers_before(tables, 0, jobs.total_make)
    left -= multipliers_before(tables, 0, label.make_from)
    left += distributing - multipliers_before(tables, 1, label.distribute_from)
    constant: float = label.cost - left - _ROUNDING * (making + distributing + jobs.ceiling)
    return constant


@inlined
def _job_cost(
    jobs: Jobs, tables: Completion, label: Label, job: int, make_from: int, free: int
) -> float:
    if contains(label.made, job):
        if jobs.total_make == 0 and job < label.barred:
            start = label.barred_until + 1 - jobs.rows[job].distribute
            free = max(free, bucket_of(tables, max(0, start)))
        cost: float = tables.distribution[job, unsigned(free)]
        return cost
    make = jobs.rows[job].make
    if job < label.barred:
        make_from = max(make_from, bucket_of(tables, max(0, label.barred_until + 1 - make)))
    return unmade_cost(tables, job, make, make_from, free)


@inlined
def _list_jobs_left(
    jobs: Jobs, tables: Completion, label: Label, left: Table[JobLeft]
) -> tuple[int, int, float]:
    """List them with their least costs, those that the next step may make dearer first.

    Returns the number of those, the number of all, and the sum of the costs.
    """
    make_from, free = bucket_of(tables, label.make_from), bucket_of(tables, label.distribute_from)
    after_any_step = bucket_of(tables, label.distribute_from + jobs.longest)
    affected, count, total = 0, 0, 0.0
    for job in range(len(jobs.rows)):
        if contains(label.distributed, job):
            continue
        cost, place = tables.both[job, unsigned(make_from)], count
        if contains(label.made, job) or cost != tables.both[job, unsigned(after_any_step)]:
            cost, place = _job_cost(jobs, tables, label, job, make_from, free), affected
            left[count].job, left[count].cost = left[place].job, left[place].cost
            affected += 1
        left[place].job, left[place].cost = job, cost
        count, total = count + 1, total + cost
    return affected, count, total


@kernel
def first_label(jobs: Jobs, tables: Completion, label: Label, left: Table[JobLeft]) -> None:
    """Fill a row of zeros. Jobs that take no time to make are made at once."""
    for job in range(len(jobs.rows)):
        if jobs.rows[job].make == 0:
            label.made |= 1 << job
    label.bound = _constant(jobs, tables, label) + _list_jobs_left(jobs, tables, label, left)[2]


@inlined
def _bar_shorter(jobs: Jobs, label: Label, job: int, start: int) -> None:
    """A shorter job made later, but by this one's ``start``, could swap with it at a gain."""
    shorter = jobs.rows[job].shorter
    concerned = ~label.made & ((1 << shorter) - 1)
    if concerned and (shorter >= label.barred or label.barred_until <= label.make_from):
        label.barred, label.barred_until = shorter, start


@inlined
def _bar_more_urgent(jobs: Jobs, label: Label, job: int) -> None:
    """On one machine, this job could move behind any later one that ends by its due date."""
    if job > label.barred:
        row = jobs.rows[job]
        label.barred, label.barred_until = job, row.due - (row.cost_when_due > 0)


@inlined
def _make(jobs: Jobs, label: Label, job: int) -> None:
    label.made |= 1 << job
    label.make_from += jobs.rows[job].make
    label.distribute_from = max(label.distribute_from, label.make_from)
    label.cost += jobs.rate * label.make_from
    label.just_made = 1
    _bar_shorter(jobs, label, job, label.distribute_from)


@inlined
def _distribute(jobs: Jobs, label: Label, job: int) -> None:
    if jobs.total_make:
        _bar_shorter(jobs, label, job, label.distribute_from)
    else:
        _bar_more_urgent(jobs, label, job)
    label.distributed |= 1 << job
    label.distribute_from += jobs.rows[job].distribute
    label.cost += tardiness_cost(jobs.rows[job], label.distribute_from)
    label.just_made = 0


@helper
def _yields_to_another(jobs: Jobs, label: Label, index: int) -> bool:
    """Once all are made: a shorter job, as heavy and due before this one ends, gains more."""
    job = jobs.rows[index]
    for other_index in range(len(jobs.rows)):
        other = jobs.rows[other_index]
        if (
            not contains(label.distributed, other_index)
            and other.distribute < job.distribute
            and other.weight >= job.weight
            and other.due < label.distribute_from + job.distribute
        ):
            return True
    return False


@inlined
def _may_distribute(jobs: Jobs, label: Label, job: int) -> bool:
    row = jobs.rows[job]
    if row.predecessors & ~label.distributed:
        return False
    if label.just_made:
        return job == label.job
    end = label.distribute_from + row.distribute
    if jobs.total_make == 0 and job < label.barred and end <= label.barred_until:
        return False
    return label.make_from < jobs.total_make or not _yields_to_another(jobs, label, job)


@inlined
def _may_make(jobs: Jobs, label: Label, job: int, longest_held: int, gap_filled_at: int) -> bool:
    """A held job could swap with a shorter one that is made later, or fill a wait for it."""
    end = label.make_from + jobs.rows[job].make
    if job < longest_held or end >= gap_filled_at or (label.just_made and jobs.rate == 0):
        return False
    barred = job < label.barred and end <= label.barred_until
    return not (barred or jobs.rows[job].predecessors & ~label.made)


@inlined
def _held(jobs: Jobs, label: Label) -> tuple[int, int]:
    """The longest held job, and the earliest end of one that may be distributed next."""
    longest, end = -1, 1 << 62
    for job in range(len(jobs.rows)):
        if contains(label.made & ~label.distributed, job):
            longest = job
            ready = not jobs.rows[job].predecessors & ~label.distributed
            if ready and (job == label.job or not label.just_made):
                end = min(end, label.distribute_from + jobs.rows[job].distribute)
    return longest, end


@inlined
def _raised(
    jobs: Jobs,
    tables: Completion,
    child: Label,
    left: Table[JobLeft],
    count: int,
    bound: float,
    target: float,
) -> float:
    """Replace the parent's cost of each other job by the child's, until the target is passed."""
    make_from, free = bucket_of(tables, child.make_from), bucket_of(tables, child.distribute_from)
    for place in range(count):
        if bound > target:
            break
        job = left[place].job
        if job != child.job:
            bound += _job_cost(jobs, tables, child, job, make_from, free) - left[place].cost
    return bound


@kernel
def extend(
    jobs: Jobs,
    tables: Completion,
    labels: Table[Label],
    first_index: int,
    children: Table[Label],
    left: Table[JobLeft],
    target: float,
) -> int:
    """Write the children whose bounds are within the target, and return their number."""
    written = 0
    for index in range(len(labels)):
        label = labels[index]
        affected, count, total = _list_jobs_left(jobs, tables, label, left)
        longest_held, gap_filled_at = _held(jobs, label)
        spare, make_from = (
            target - _constant(jobs, tables, label),
            bucket_of(tables, label.make_from),
        )
        for place in range(count):
            job = left[place].job
            held, others = contains(label.made, job), total - left[place].cost
            if not held and others + tables.made_now[job, unsigned(make_from)] > spare:
                continue
            if held and _may_distribute(jobs, label, job):
                _put(children, written, label)
                _distribute(jobs, children[written], job)
            elif not held and _may_make(jobs, label, job, longest_held, gap_filled_at):
                _put(children, written, label)
                _make(jobs, children[written], job)
                others += tables.distribution[
                    job, bucket_of(tables, children[written].distribute_from)
                ]
            else:
                continue
            child = children[written]
            child.parent, child.job = first_index + index, job
            bound = _constant(jobs, tables, child) + others
            child.bound = max(
                label.bound, _raised(jobs, tables, child, left, affected, bound, target)
            )
            written += child.bound <= target
    return written


@inlined
def _dominates(label: Label, other: Label, weight_left: float) -> bool:
    """A later distributor delays each job that is left by no more than it is later."""
    delay = max(0, label.distribute_from - other.distribute_from)
    return label.cost + weight_left * delay <= other.cost


@inlined
def _weight_left(jobs: Jobs, label: Label) -> float:
    weight = 0.0
    for job in range(len(jobs.rows)):
        weight += 0.0 if contains(label.distributed, job) else jobs.rows[job].weight
    return weight


@inlined
def _hash(label: Label) -> int:
    mixed = (label.made * 0x2545F4914F6CDD1D + label.distributed) * 0x5851F42D4C957F2D
    return ((mixed ^ (mixed >> 32)) * 0x2545F4914F6CDD1D) >> 32


@kernel
def mark_dominated(
    jobs: Jobs,
    labels: Table[Label],
    heads: Array,
    links: Array,
    span: tuple[int, int],
    share: tuple[int, int],
) -> None:
    """Add a span of labels to a chained hash table, and give dominated ones an infinite bound.

    Of ``share``, (rank, ranks), each rank has its own slots, so they can work side by side.
    """
    for index in range(*span):
        label = labels[index]
        slot = _hash(label) & (len(heads) - 1)
        if slot * share[1] // len(heads) != share[0]:
            continue
        rival_index, weight_left, dominated = heads[slot], -1.0, False
        while rival_index >= 0 and not dominated:
            rival = labels[rival_index]
            rival_index = links[rival_index]
            same = rival.made == label.made and rival.distributed == label.distributed
            if same and rival.just_made == label.just_made and rival.bound < math.inf:
                if weight_left < 0:
                    weight_left = _weight_left(jobs, label)
                dominated = _dominates(rival, label, weight_left)
                if not dominated and _dominates(label, rival, weight_left):
                    rival.bound = math.inf
        if dominated:
            label.bound = math.inf
        else:
            links[index], heads[slot] = heads[slot], index


@kernel
def keep_within(labels: Table[Label], kept: Table[Label], target: float) -> int:
    """Copy those within the target, and return their number. The two tables may be the same."""
    count = 0
    for index in range(len(labels)):
        if labels[index].bound <= target:
            _put(kept, count, labels[index])
            count += 1
    return count
