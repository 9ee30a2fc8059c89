"""Traces what each tick of delay costs back along the critical paths of the jobs that cost."""

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.further import Further, overrun
from chainsched.heuristics.shop.ours.floor.neighbours import share_a_crew
from chainsched.heuristics.shop.ours.floor.problem_data import NONE, ProblemData
from chainsched.heuristics.shop.ours.floor.rows import Cause
from chainsched.kernels.jit import inlined, unsigned

# Marks a path as critical whose delay alone need cost nothing.
_EPSILON = 1e-9


@inlined
def _crew_holder(problem: ProblemData, activities: ActivityList, place: int, look_back: int) -> int:
    """The operation of the same crew that ended last before this one started."""
    op, holder, latest, seen = activities.order[place], len(activities.ops) - 1, -1, 0
    choice = activities.ops[op].choice
    need = problem.needs[problem.choices[choice].needs]
    for earlier in range(place - 1, max(-1, place - look_back), -1):
        other = activities.order[earlier]
        if share_a_crew(problem, choice, activities.ops[other].choice):
            end, seen = activities.ops[other].kept - problem.steps[other].wait, seen + 1
            if latest < end <= activities.ops[op].start:
                holder, latest = other, end
            if latest == activities.ops[op].start or seen > 2 * (need.last_slot - need.slot):
                break
    return holder


@inlined
def _latest_before(problem: ProblemData, activities: ActivityList, op: int) -> int:
    step = problem.steps[unsigned(op)]
    latest: int = step.before
    for index in range(step.befores + 1, problem.steps[unsigned(op + 1)].befores):
        if activities.ops[problem.befores[index]].kept > activities.ops[latest].kept:
            latest = problem.befores[index]
    return (
        latest if activities.ops[unsigned(latest)].kept >= step.release else len(activities.ops) - 1
    )


@inlined
def find_critical(
    problem: ProblemData,
    activities: ActivityList,
    waiting: Array,
    critical: Array,
    look_back: int,
    penalty: float,
    further: Further,
) -> tuple[int, float]:
    """List the operations with a marginal delay cost. Returns their number and its mean.

    A tick of overrun costs ``penalty``, and ``waiting`` is work space.
    """
    ops = activities.ops
    nobody, whole = len(ops) - 1, activities.ahead[len(activities.ahead) - 1]
    for op in range(len(ops)):
        ops[unsigned(op)].delay_cost = 0.0
    for machine in range(problem.machines):
        waiting[machine] = nobody
    count, longest, latest = 0, problem.rates.makespan, problem.rates.max_tardiness
    total = highest = 0.0
    for place in range(len(activities.order) - 1, -1, -1):
        op = activities.order[unsigned(place)]
        activity, step = ops[unsigned(op)], problem.steps[unsigned(op)]
        behind, waiting[unsigned(activity.machine)] = (
            ops[waiting[unsigned(activity.machine)]],
            nobody,
        )
        activity.blocker, delays_next = nobody, behind.cause == Cause.MACHINE
        if step.fixed != NONE:
            continue
        if delays_next:
            activity.delay_cost, behind.blocker = activity.delay_cost + behind.delay_cost, op
        if step.completes and not (problem.open and _followed(problem, activities, op)):
            job = problem.jobs[unsigned(step.job)]
            activity.delay_cost += job.flow + (job.tardiness if activity.kept > job.due else 0.0)
            if activity.kept == whole.makespan:
                activity.delay_cost, longest = activity.delay_cost + longest, longest * _EPSILON
            if activity.kept > job.due:
                activity.delay_cost += _EPSILON * job.late
                if job.weight * (activity.kept - job.due) == whole.worst:
                    activity.delay_cost, latest = (
                        activity.delay_cost + latest * job.weight,
                        latest * _EPSILON,
                    )
        if further is not None and overrun(further, op, activity.start, activity.kept - step.wait):
            activity.delay_cost += penalty
        if activity.delay_cost > 0:
            critical[unsigned(count)], count = op, count + 1
            total, highest = total + activity.delay_cost, max(highest, activity.delay_cost)
            if activity.cause == Cause.MACHINE:
                waiting[unsigned(activity.machine)] = op
            else:
                held = activity.cause == Cause.CREW
                activity.blocker = (
                    _crew_holder(problem, activities, place, look_back)
                    if held
                    else _latest_before(problem, activities, op)
                )
                ops[unsigned(activity.blocker)].delay_cost += activity.delay_cost
    significant = 0
    for index in range(count):
        significant += ops[unsigned(critical[unsigned(index)])].delay_cost > highest * _EPSILON**0.5
    return count, total / max(1, significant)


@inlined
def _followed(problem: ProblemData, activities: ActivityList, op: int) -> bool:
    """Whether another operation of an open job comes later in the list."""
    job, last = problem.jobs[problem.steps[op].job], 0
    for other in range(job.first, job.last):
        last = max(last, activities.ops[other].place)
    return bool(last > activities.ops[op].place)
