"""The earliest times that the lists and the lags allow, and what they cost.

Every rule only ever delays a start or an end, so raising them until all rules hold gives the least
solution, even around the cycles that lags and swaps form. Latest starts and ends are only charged.
"""

from chainsched.heuristics.shop.ours.reinsertion.rows import (
    NONE,
    Job,
    Problem,
    Schedule,
    Step,
    Work,
)
from chainsched.kernels import heap
from chainsched.kernels.calendars import ALWAYS_OPEN, Calendars, place, work_at
from chainsched.kernels.jit import helper, inlined, signed, unsigned

INDEX_BITS = 21
INDEX_MASK = 2**INDEX_BITS - 1
MOST_KEY = 2**39
_HORIZON = 2**58
# A cycle that calendars keep alive is given up after so many timings of each operation.
_MOST_VISITS, _SPARE_VISITS = 24, 400


@helper
def _placed(
    calendars: Calendars, calendar: int, earliest: int, time: int, unbroken: int
) -> tuple[int, int]:
    return place(calendars, calendar, earliest, time, unbroken)


@helper
def _fitted_in_hours(
    calendars: Calendars, calendar: int, earliest: int, least_end: int, time: int, unbroken: int
) -> tuple[int, int]:
    start, end = _placed(calendars, calendar, earliest, time, unbroken)
    if end >= least_end:
        return start, end
    start_at = least_end - time
    if not unbroken:
        missing = work_at(calendars, calendar, least_end - 1) - work_at(calendars, calendar, end)
        start_at = _placed(calendars, calendar, start, missing + 2, unbroken)[1] - 1
    return _placed(calendars, calendar, start_at, time, unbroken)


@inlined
def fitted(
    calendars: Calendars, calendar: int, earliest: int, least_end: int, time: int, unbroken: int
) -> tuple[int, int]:
    """The first start and end that are no earlier than these."""
    if calendar == ALWAYS_OPEN:
        start = max(earliest, least_end - time)
        return start, start + time
    return _fitted_in_hours(calendars, calendar, earliest, least_end, time, unbroken)


@inlined
def set_up_by(problem: Problem, machine: int, since: int, setup: int) -> int:
    """When a set-up is done that may begin at a moment."""
    since, calendar = max(since, problem.facts.now), problem.hours[unsigned(machine)]
    if calendar == ALWAYS_OPEN or setup == 0:
        return since + setup
    return _fitted_in_hours(problem.calendars, calendar, since, since, setup, signed(0))[1]


@inlined
def setup_for(problem: Problem, kind: int, option: int) -> int:
    """Of a mode, on a machine that last ran this kind."""
    mode = problem.options[unsigned(option)]
    listed: int = problem.changeovers[unsigned(problem.rows[unsigned(kind)] + mode.column)]
    if listed != NONE:
        return listed
    return 0 if kind == mode.twin else mode.setup


@inlined
def setup_between(problem: Problem, schedule: Schedule, first: int, second: int) -> int:
    if problem.steps[unsigned(second)].fixed and problem.steps[unsigned(first)].fixed:
        return 0
    nodes = schedule.nodes
    return setup_for(problem, nodes[unsigned(first)].kind, nodes[unsigned(second)].option)


@inlined
def leaves(problem: Problem, schedule: Schedule, node: int) -> int:
    """When it frees its machine."""
    end = schedule.nodes[unsigned(node)].end
    if problem.steps[unsigned(node)].blocking:
        return max(end, schedule.nodes[unsigned(node + 1)].start)
    return end


@inlined
def lasting_from(schedule: Schedule, node: int) -> int:
    """This node, or the next on its machine that takes time. Only those have set-ups."""
    while schedule.nodes[unsigned(node)].time == 0:
        node = schedule.slots[unsigned(node)].next
    return node


@inlined
def lasting_until(schedule: Schedule, node: int) -> int:
    while schedule.nodes[unsigned(node)].time == 0:
        node = schedule.slots[unsigned(node)].previous
    return node


@inlined
def job_cost(job: Job, complete: int, counts_earliness: bool) -> float:
    cost = job.flow * (complete - job.release)
    if complete > job.due:
        return cost + job.late + job.tardiness * (complete - job.due)
    return cost + job.earliness * (job.due - complete) if counts_earliness else cost


@inlined
def overrun(problem: Problem, step: Step, start: int, end: int) -> float:
    """How badly an operation breaks its limits, in ticks. Even one tick is a real fault."""
    late = max(start - step.latest_start, end - step.latest_end)
    return float(late + problem.facts.mean_time) if late > 0 else 0.0


@inlined
def overdraft(problem: Problem, budget: int, spent: int) -> float:
    """How badly spending so much breaks a budget, in ticks."""
    row = problem.budgets[budget]
    return (spent - row.size) * row.ticks + problem.facts.mean_time if spent > row.size else 0.0


@inlined
def _choices_value(problem: Problem, schedule: Schedule, work: Work) -> float:
    budgets = len(problem.budgets)
    total: float = (problem.facts.setup_time + work.status.load) * schedule.spent[budgets]
    for budget in range(budgets):
        total += work.status.penalty * overdraft(problem, budget, schedule.spent[budget])
    return total


@inlined
def _times_value(problem: Problem, work: Work) -> float:
    facts, status = problem.facts, work.status
    return status.sums + facts.makespan * status.makespan + facts.max_tardiness * status.worst


@inlined
def value(problem: Problem, schedule: Schedule, work: Work) -> float:
    """The cost, with the penalty, the guide and the load."""
    return _times_value(problem, work) + _choices_value(problem, schedule, work)


@inlined
def touch(problem: Problem, schedule: Schedule, work: Work, node: int) -> None:
    """Before a node's times change, put them on the trail and queue the node."""
    status, mark, times = work.status, work.marks[unsigned(node)], schedule.nodes[unsigned(node)]
    if mark.trial != status.trial:
        mark.trial, change = status.trial, work.trail[unsigned(status.trail)]
        change.node, change.start, change.end = node, times.start, times.end
        change.charge = mark.charge
        status.trail += 1
    if not mark.queued:
        mark.queued = 1
        key = min((times.start - problem.facts.now) >> problem.facts.coarse, MOST_KEY)
        status.queue = heap.push(work.queue, status.queue, key << INDEX_BITS | node)


@inlined
def _delay(problem: Problem, schedule: Schedule, work: Work, node: int, start: int) -> None:
    if start > schedule.nodes[unsigned(node)].start:
        if problem.steps[unsigned(node)].fixed:
            work.status.failed = 1
        else:
            touch(problem, schedule, work, node)
            schedule.nodes[unsigned(node)].start = start


@inlined
def _pass_machine_on(problem: Problem, schedule: Schedule, work: Work, node: int) -> None:
    slot, free = schedule.slots[unsigned(node)], leaves(problem, schedule, node)
    steps, times = problem.steps, schedule.nodes[unsigned(node)]
    if not (steps[unsigned(node)].fixed and steps[unsigned(slot.next)].fixed and free == times.end):
        _delay(problem, schedule, work, slot.next, free)
    if problem.facts.has_setups and times.time:
        following = lasting_from(schedule, slot.next)
        setup = setup_between(problem, schedule, node, following)
        if setup:
            _delay(
                problem, schedule, work, following, set_up_by(problem, slot.resource, free, setup)
            )


@inlined
def _charge(problem: Problem, schedule: Schedule, work: Work, op: int) -> None:
    status, step, times = work.status, problem.steps[unsigned(op)], schedule.nodes[unsigned(op)]
    charge = status.penalty * overrun(problem, step, times.start, times.end)
    if times.option != NONE:
        mode = problem.options[unsigned(times.option)]
        charge += mode.cost + status.load * mode.load
    if step.completes:
        job, complete = problem.jobs[unsigned(step.job)], times.end + step.rest
        charge += job_cost(job, complete, times.option != NONE) + status.guide * complete
        status.makespan = max(status.makespan, float(complete))
        status.worst = max(status.worst, job.weight * (complete - job.due))
    status.sums += charge - work.marks[unsigned(op)].charge
    work.marks[unsigned(op)].charge = charge


@inlined
def _settle(problem: Problem, schedule: Schedule, work: Work, node: int) -> None:
    """Fit the node to its hours, and delay whatever waits for it."""
    step, times = problem.steps[unsigned(node)], schedule.nodes[unsigned(node)]
    if times.option == NONE:
        times.end = max(times.end, times.start + step.shortest)
    elif not step.fixed:
        times.start, times.end = fitted(
            problem.calendars, times.calendar, times.start, times.end, times.time, step.unbroken
        )
    if node < problem.facts.heads:
        _charge(problem, schedule, work, node)
    for index in range(step.arcs, problem.steps[unsigned(node + 1)].arcs):
        arc = problem.arcs[unsigned(index)]
        moment = (times.end if arc.from_end else times.start) + arc.least
        second = schedule.nodes[unsigned(arc.second)]
        if moment > (second.end if arc.to_end else second.start):
            touch(problem, schedule, work, arc.second)
            if arc.to_end:
                second.end = moment
            else:
                second.start = moment
    for slot in range(step.member_slots, step.member_slots + times.members):
        following = schedule.slots[unsigned(schedule.slots[unsigned(slot)].next)].node
        _delay(problem, schedule, work, following, times.end)
    for holder in range(node - step.unblocks, node + 1):
        if schedule.nodes[unsigned(holder)].option != NONE:
            _pass_machine_on(problem, schedule, work, holder)
    if times.end > _HORIZON:
        work.status.failed = 1


@helper
def propagate(problem: Problem, schedule: Schedule, work: Work, op: int, cutoff: float) -> bool:
    """Settle the queue after an operation is inserted, or with `NONE` all of ``work.order``.

    False if there is a cycle, a fixed operation is in the way, or the value exceeds the cutoff.
    """
    status, nodes = work.status, len(work.order)
    waiting, returns, visits = nodes if op == NONE else 0, 0, 0
    cutoff -= _choices_value(problem, schedule, work)
    most_visits = _MOST_VISITS * nodes + _SPARE_VISITS if op == NONE else status.reach
    status.failed = 0
    while (status.queue or waiting) and not status.failed:
        if status.queue:
            node = work.queue[0] & INDEX_MASK
            status.queue = heap.pop(work.queue, status.queue)
        else:
            node = work.order[nodes - waiting]
            waiting -= 1
        work.marks[unsigned(node)].queued, status.culprit = 0, node
        _settle(problem, schedule, work, node)
        returns += node == op
        visits += 1
        if returns > status.returns + 1 or visits > most_visits:
            status.failed = 1
        if _times_value(problem, work) > cutoff:
            status.failed = 1
    for index in range(status.queue):
        work.marks[work.queue[index] & INDEX_MASK].queued = 0
    for index in range(nodes - waiting, nodes):
        work.marks[work.order[index]].queued = 0
    status.queue = 0
    status.work += visits
    return not status.failed


@inlined
def _sort_by_start(schedule: Schedule, work: Work) -> None:
    """Shell's sort, since little has moved."""
    order, nodes = work.order, schedule.nodes
    for gap in (512, 23, 1):
        for index in range(gap, len(order)):
            node, place = order[unsigned(index)], index
            start = nodes[unsigned(node)].start
            while place >= gap and nodes[unsigned(order[unsigned(place - gap)])].start > start:
                order[unsigned(place)] = order[unsigned(place - gap)]
                place -= gap
            order[unsigned(place)] = node


@helper
def retime(problem: Problem, schedule: Schedule, work: Work, cutoff: float) -> bool:
    """Time everything afresh, which operations that were taken out let move up."""
    status, slots = work.status, schedule.slots
    _sort_by_start(schedule, work)
    status.trial += 1
    status.sums, status.makespan, status.worst = problem.facts.least_cost, -float(_HORIZON), 0.0
    for node in work.order:
        step, times = problem.steps[unsigned(node)], schedule.nodes[unsigned(node)]
        mark = work.marks[unsigned(node)]
        mark.queued, mark.trial, mark.charge = 1, status.trial, 0.0
        if not step.fixed:
            times.start, times.end = step.release, max(step.earliest_end, times.target)
            for slot in range(step.member_slots, step.member_slots + times.members):
                before = slots[unsigned(slots[unsigned(slot)].previous)].node
                if problem.steps[unsigned(before)].fixed:
                    times.start = max(times.start, schedule.nodes[unsigned(before)].end)
    return propagate(problem, schedule, work, signed(NONE), cutoff)
