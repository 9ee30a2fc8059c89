"""Puts operations into the lists of machines and crews, and takes them out."""

from chainsched.heuristics.shop.ours.reinsertion.rows import NONE, Need, Problem, Schedule, Work
from chainsched.heuristics.shop.ours.reinsertion.timing import (
    INDEX_BITS,
    INDEX_MASK,
    MOST_KEY,
    fitted,
    lasting_from,
    lasting_until,
    leaves,
    set_up_by,
    setup_between,
    setup_for,
)
from chainsched.kernels import heap
from chainsched.kernels.calendars import ALWAYS_OPEN
from chainsched.kernels.jit import helper, inlined, unsigned
from chainsched.problems.tasks.calendar import FOREVER

_PROBE_WORK = 3


@inlined
def _frees(problem: Problem, schedule: Schedule, slot: int) -> int:
    node = schedule.slots[unsigned(slot)].node
    return leaves(problem, schedule, node) if node == slot else schedule.nodes[unsigned(node)].end


@inlined
def seek(problem: Problem, schedule: Schedule, work: Work, resource: int, moment: int) -> int:
    """The last slot that has freed the resource by the moment."""
    slots, steps = schedule.slots, 0
    slot: int = schedule.cursors[unsigned(resource)]
    while _frees(problem, schedule, slot) > moment:
        slot, steps = slots[unsigned(slot)].previous, steps + 1
    while _frees(problem, schedule, slots[unsigned(slot)].next) <= moment:
        slot, steps = slots[unsigned(slot)].next, steps + 1
    schedule.cursors[unsigned(resource)] = slot
    work.status.work += steps >> 3
    return slot


@inlined
def calendar_of(problem: Problem, option: int, machine: int) -> int:
    mode = problem.options[unsigned(option)]
    calendar: int = problem.hours[unsigned(mode.hours + machine - mode.first_machine)]
    return calendar if mode.time else ALWAYS_OPEN


@inlined
def _in_job_order(problem: Problem, schedule: Schedule, op: int, machine: int) -> int:
    """The slot to follow if the job keeps its place from the machine before."""
    ahead = schedule.slots[op - 1].previous
    while ahead < problem.facts.heads and schedule.nodes[ahead + 1].option == NONE:
        ahead = schedule.slots[ahead].previous
    return ahead + 1 if ahead < problem.facts.heads else problem.facts.heads + machine


@inlined
def _choose_members(
    problem: Problem, schedule: Schedule, work: Work, need: Need, held: int
) -> tuple[bool, int]:
    """Prefer members who have time, and of those the ones who were busy last.

    Returns whether anything is in the way, and when the first such, or else any, successor ends.
    """
    spot, slots, nodes, size = work.spot, schedule.slots, schedule.nodes, 0
    for member in range(need.first_member, need.first_member + need.size):
        slot = slots[unsigned(seek(problem, schedule, work, member, spot.start))]
        push = spot.end - nodes[unsigned(slots[unsigned(slot.next)].node)].start
        misfit = push if push > 0 else spot.start - nodes[unsigned(slot.node)].end
        key = min(misfit >> problem.facts.coarse, MOST_KEY - 1)
        if work.status.salt:
            key = ((member + 1) * work.status.salt >> 7) & 255
        size = heap.push(work.ranking, size, (key + MOST_KEY * (push > 0)) << INDEX_BITS | member)
    in_the_way, next_done = False, FOREVER
    for index in range(need.size):
        previous = schedule.cursors[work.ranking[0] & INDEX_MASK]
        size = heap.pop(work.ranking, size)
        following = slots[unsigned(slots[unsigned(previous)].next)].node
        push = spot.end - nodes[unsigned(following)].start
        if index < need.count:
            work.members[held + index] = previous
            spot.ready = max(spot.ready, nodes[unsigned(slots[unsigned(previous)].node)].end)
            spot.push = max(spot.push, push)
            if push > 0:
                spot.push = FOREVER if problem.steps[unsigned(following)].fixed else spot.push
                if not in_the_way:
                    in_the_way, next_done = True, FOREVER
        elif not in_the_way:
            break
        next_done = min(next_done, nodes[unsigned(following)].end)
    work.status.work += need.size >> 1
    return in_the_way, next_done


@helper
def probe(
    problem: Problem, schedule: Schedule, work: Work, op: int, option: int, machine: int, at: int
) -> None:
    """Describe in ``work.spot`` the place behind all that is done by the moment ``at``.

    Its push is `FOREVER` if a fixed operation is in the way.
    """
    spot, nodes, steps = work.spot, schedule.nodes, problem.steps
    step, mode = steps[unsigned(op)], problem.options[unsigned(option)]
    calendar, least_end = calendar_of(problem, option, machine), nodes[unsigned(op)].end
    start, end = fitted(problem.calendars, calendar, at, least_end, mode.time, step.unbroken)
    bound = problem.facts.permutation and op > 0 and not steps[unsigned(op - 1)].completes
    if bound:
        spot.previous = _in_job_order(problem, schedule, op, machine)
    else:
        spot.previous = seek(problem, schedule, work, machine, start)
    following = schedule.slots[unsigned(spot.previous)].next
    spot.later = FOREVER if bound else leaves(problem, schedule, following)
    spot.ready, spot.setups = leaves(problem, schedule, spot.previous), 0
    changes = problem.facts.has_setups and mode.time > 0
    if changes:
        before = lasting_until(schedule, spot.previous)
        setup = setup_for(problem, nodes[unsigned(before)].kind, option)
        set_up = set_up_by(problem, machine, leaves(problem, schedule, before), setup)
        spot.ready = max(spot.ready, set_up)
        spot.setups = setup - setup_between(
            problem, schedule, before, lasting_from(schedule, following)
        )
    if spot.ready > start:
        start, end = fitted(problem.calendars, calendar, spot.ready, end, mode.time, step.unbroken)
    spot.start, spot.end = start, end
    free = max(end, nodes[unsigned(op + 1)].start) if step.blocking else end
    spot.push = free - nodes[unsigned(following)].start
    if changes:
        after = lasting_from(schedule, following)
        setup = setup_for(problem, mode.kind, nodes[unsigned(after)].option)
        spot.setups += setup
        push = set_up_by(problem, machine, free, setup) - nodes[unsigned(after)].start
        if push > spot.push:
            spot.push, following = push, after
    if spot.push > 0 and steps[unsigned(following)].fixed:
        spot.push = FOREVER

    held, next_done = 0, FOREVER
    for index in range(mode.needs, problem.options[unsigned(option + 1)].needs):
        need = problem.needs[unsigned(index)]
        in_the_way, done = _choose_members(problem, schedule, work, need, held)
        held += need.count
        if in_the_way:
            spot.later = min(spot.later, done)
        else:
            next_done = min(next_done, done)
    if spot.push <= 0:
        spot.later = min(spot.later, next_done)
    work.status.work += _PROBE_WORK


@inlined
def _join(schedule: Schedule, slot: int, node: int, previous: int) -> None:
    slots = schedule.slots
    own, before = slots[unsigned(slot)], slots[unsigned(previous)]
    own.node, own.resource, own.previous, own.next = node, before.resource, previous, before.next
    slots[unsigned(before.next)].previous = slot
    before.next = slot


@inlined
def _part(schedule: Schedule, slot: int) -> None:
    slots = schedule.slots
    own = slots[unsigned(slot)]
    slots[unsigned(own.previous)].next, slots[unsigned(own.next)].previous = own.next, own.previous
    schedule.cursors[unsigned(own.resource)] = own.previous


@inlined
def _spend(problem: Problem, schedule: Schedule, option: int, sign: int) -> None:
    for index in range(problem.options[option].uses, problem.options[option + 1].uses):
        schedule.spent[problem.uses[index].budget] += sign * problem.uses[index].amount


@helper
def link(problem: Problem, schedule: Schedule, work: Work, op: int, option: int) -> None:
    """Put the operation at the spot that was probed last. Its times stay as they are."""
    times, mode = schedule.nodes[unsigned(op)], problem.options[unsigned(option)]
    _join(schedule, op, op, work.spot.previous)
    times.option, times.time, times.kind, times.members = option, mode.time, mode.kind, 0
    times.calendar = calendar_of(problem, option, schedule.slots[unsigned(op)].resource)
    for index in range(mode.needs, problem.options[unsigned(option + 1)].needs):
        times.members += problem.needs[unsigned(index)].count
    for index in range(times.members):
        _join(schedule, problem.steps[unsigned(op)].member_slots + index, op, work.members[index])
    _spend(problem, schedule, option, 1)
    schedule.spent[len(problem.budgets)] += work.spot.setups


@helper
def unlink(problem: Problem, schedule: Schedule, op: int) -> None:
    times, slot = schedule.nodes[unsigned(op)], schedule.slots[unsigned(op)]
    if times.option == NONE:
        return
    if problem.facts.has_setups and times.time:
        before, after = lasting_until(schedule, slot.previous), lasting_from(schedule, slot.next)
        for first, second, sign in ((before, after, 1), (before, op, -1), (op, after, -1)):
            setup = setup_between(problem, schedule, first, second)
            schedule.spent[len(problem.budgets)] += sign * setup
    _part(schedule, op)
    for index in range(times.members):
        _part(schedule, problem.steps[unsigned(op)].member_slots + index)
    _spend(problem, schedule, times.option, -1)
    times.option, times.members, times.target = NONE, 0, -FOREVER
