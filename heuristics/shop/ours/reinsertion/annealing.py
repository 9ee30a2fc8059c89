"""Anneals a schedule by taking a few related jobs out and inserting them again."""

import math
from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.reinsertion.insertion import insert
from chainsched.heuristics.shop.ours.reinsertion.lists import seek, unlink
from chainsched.heuristics.shop.ours.reinsertion.rows import (
    NONE,
    Piece,
    Problem,
    Schedule,
    Standing,
    Work,
)
from chainsched.heuristics.shop.ours.reinsertion.timing import (
    job_cost,
    overdraft,
    overrun,
    retime,
)
from chainsched.heuristics.shop.ours.reinsertion.tuning import ReinsertionTuning
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import helper, inlined, kernel, signed, unsigned
from chainsched.problems.tasks.calendar import FOREVER

# The penalty's range, in delay rates.
_LEAST_PENALTY, _MOST_PENALTY = 2.0, 1e6
# Under calendars a delay may come back to its cause without a cycle, until the hours fit.
_RETURNS, _PATIENT_RETURNS = 4, 64
# In times of all operations. Only a cycle that calendars keep alive goes further.
_REACH = 4
# Without earliness, timing afresh still finds the room that a saved set-up has left.
_PLAIN_RETIMING = 0.01


class Saved(NamedTuple):
    data: Array
    standing: Standing


@inlined
def _copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[unsigned(index)] = source[unsigned(index)]


@inlined
def _save(schedule: Schedule, standing: Standing, saved: Saved) -> None:
    _copy(schedule.data, saved.data)
    kept = saved.standing
    kept.absent, kept.violation = standing.absent, standing.violation
    kept.cost, kept.completions, kept.load = standing.cost, standing.completions, standing.load


@inlined
def _value_of(work: Work, standing: Standing) -> float:
    status = work.status
    steering = status.guide * standing.completions + status.load * standing.load
    return standing.cost + status.penalty * standing.violation + steering


@inlined
def _is_better(first: Standing, second: Standing) -> bool:
    if first.absent != second.absent:
        return first.absent < second.absent
    if first.violation != second.violation:
        return first.violation < second.violation
    return first.cost < second.cost


@helper
def assess(problem: Problem, schedule: Schedule, work: Work, standing: Standing) -> None:
    """Cost the schedule afresh, and list the operations that are in trouble."""
    facts, status, violation = problem.facts, work.status, 0.0
    for budget in range(len(problem.budgets)):
        violation += overdraft(problem, budget, schedule.spent[budget])
    overdrawn, absent, status.troubled = violation > 0, 0, 0
    cost, completions, makespan, worst = facts.least_cost, 0.0, -float(FOREVER), 0.0
    load = float(schedule.spent[len(problem.budgets)])
    for op in range(facts.heads):
        step, times = problem.steps[unsigned(op)], schedule.nodes[unsigned(op)]
        fault, out = overrun(problem, step, times.start, times.end), times.option == NONE
        violation += fault
        spends = False
        if not out:
            mode = problem.options[unsigned(times.option)]
            cost, load = cost + mode.cost, load + mode.load
            spends = overdrawn and mode.uses < problem.options[unsigned(times.option + 1)].uses
        if fault > 0 or out or spends:
            work.troubled[status.troubled] = op
            status.troubled += 1
        if step.completes:
            job, complete = problem.jobs[unsigned(step.job)], times.end + step.rest
            cost += job_cost(job, complete, not out)
            absent, completions = absent + out, completions + complete
            makespan = max(makespan, float(complete))
            worst = max(worst, job.weight * (complete - job.due))
    cost += facts.makespan * makespan + facts.max_tardiness * worst
    standing.load = load
    standing.cost = cost + facts.setup_time * schedule.spent[len(problem.budgets)]
    standing.absent, standing.violation, standing.completions = absent, violation, completions


@inlined
def length_from(problem: Problem, op: int) -> int:
    """The least time from its start to its job's completion."""
    return problem.steps[op].shortest + problem.steps[op].rest


@inlined
def draw_between(work: Work, low: float, high: float) -> float:
    """Drawn evenly between the logarithms."""
    return low * math.exp(uniform(work.random) * math.log(high / low))


@inlined
def _neighbour(problem: Problem, schedule: Schedule, work: Work, op: int) -> int:
    """An operation close to this one on a machine or in a crew, or `NONE`."""
    times, step, slots = schedule.nodes[op], problem.steps[op], schedule.slots
    option = step.modes + below(work.random, problem.steps[op + 1].modes - step.modes)
    if times.option == NONE or below(work.random, 4) == 0:
        mode = problem.options[option]
        machine = mode.first_machine + below(work.random, mode.machines)
        slot = seek(problem, schedule, work, machine, times.start)
    elif times.members and below(work.random, 2):
        slot = step.member_slots + below(work.random, times.members)
    else:
        slot = op
    forward, node = below(work.random, 2), slots[slot].node
    for _ in range(1 + below(work.random, 3) // 2):
        if node < problem.facts.heads or (forward and node != problem.facts.never):
            slot = slots[slot].next if forward else slots[slot].previous
            node = slots[slot].node
    return node if node < problem.facts.heads else NONE


@inlined
def _any_of(work: Work, first: int, last: int) -> int:
    return first + below(work.random, last + 1 - first) if first <= last else NONE


@helper
def _related(problem: Problem, schedule: Schedule, work: Work, piece: Piece) -> int:
    """An operation of a job that is tied to the piece's, or a neighbour, or `NONE`."""
    jobs, job = problem.jobs, problem.steps[piece.first].job
    tie = _any_of(work, jobs[job].ties, jobs[job + 1].ties - 1)
    if tie != NONE and below(work.random, 8 if schedule.nodes[piece.first].option == NONE else 2):
        return _any_of(work, jobs[problem.ties[tie]].first, jobs[problem.ties[tie]].last)
    return _neighbour(problem, schedule, work, _any_of(work, piece.first, piece.last))


@helper
def _choose_pieces(
    problem: Problem, schedule: Schedule, work: Work, tuning: ReinsertionTuning, whole: bool
) -> int:
    """List pieces of related jobs in ``work.removed``, and return their number."""
    random, steps, removed = work.random, problem.steps, work.removed
    count, wanted = signed(0), 1
    while wanted < tuning.most_removed and uniform(random) < tuning.one_more:
        wanted += 1
    for _ in range(4 * wanted):
        op = below(random, problem.facts.heads)
        if count and below(random, 8):
            op = _related(problem, schedule, work, removed[below(random, count)])
        elif count == 0 and work.status.troubled and uniform(random) < tuning.focus:
            op = work.troubled[below(random, work.status.troubled)]
        new = op != NONE and not steps[op].fixed
        for index in range(count):
            new = new and steps[removed[index].first].job != steps[op].job
        if new:
            job, first, last = problem.jobs[steps[op].job], op, op
            while first > job.first and (whole or below(random, 3) == 0):
                first -= 1
            while last < job.last and (whole or below(random, 3) == 0):
                last += 1
            piece = removed[count]
            piece.first, piece.last, piece.began = first, last, schedule.nodes[first].start
            if schedule.nodes[first].option == NONE:
                near = _related(problem, schedule, work, piece)
                piece.began = piece.began if near == NONE else schedule.nodes[near].start
                wanted = min(tuning.most_removed, wanted + below(random, 3))
            count += 1
        if count == wanted:
            break
    return count


@inlined
def _draw_aim(problem: Problem, work: Work, piece: Piece) -> int:
    """A completion to aim for: the due date, near the old one, anywhere, or the earliest."""
    job, way = problem.jobs[problem.steps[piece.first].job], below(work.random, 16)
    length, whole = (
        length_from(problem, piece.first),
        piece.first == job.first and piece.last == job.last,
    )
    reach = float(length * whole + problem.facts.mean_time)
    if whole and job.earliness > job.flow and way < 6:
        return job.due - int(draw_between(work, 0.1, 4.0) * reach) * (way > 0)
    if way % 8 < 2:
        return -FOREVER
    if whole and way % 8 < 3:
        span = work.status.makespan + reach - problem.facts.now
        return problem.facts.now + int(uniform(work.random) * span)
    shift = draw_between(work, 0.3, 10.0) * reach * (uniform(work.random) - 0.7)
    return piece.began + length + int(shift)


@helper
def vary_insertion(problem: Problem, work: Work, patient: bool) -> None:
    status, random = work.status, work.random
    status.push_rate = problem.facts.delay_rate * draw_between(work, 0.1, 10.0)
    status.blink = 0.5 * uniform(random) ** 3
    status.salt = below(random, 2**20) if below(random, 4) == 0 else 0
    status.holds, status.reach = below(random, 10) > 0, _REACH * (len(work.order) + 100)
    returns = _PATIENT_RETURNS if patient or below(random, 16) == 0 else _RETURNS
    status.returns = returns if problem.facts.has_calendars else 1


@helper
def _reinsert(
    problem: Problem,
    schedule: Schedule,
    work: Work,
    tuning: ReinsertionTuning,
    limit: float,
    incomplete: bool,
) -> bool:
    """False if the move fails. One with a missing job has no limit, and may leave jobs out."""
    whole = incomplete or problem.facts.permutation > 0 or uniform(work.random) >= tuning.partial
    count, removed = _choose_pieces(problem, schedule, work, tuning, whole), work.removed
    completing = False
    for index in range(count):
        completing = completing or schedule.nodes[removed[index].first].option == NONE
        for op in range(removed[index].first, removed[index].last + 1):
            unlink(problem, schedule, op)
    if not retime(problem, schedule, work, math.inf):
        return False
    limit = math.inf if completing else limit
    vary_insertion(problem, work, completing)
    aim, together = signed(-FOREVER), whole and below(work.random, 4) == 0
    for left in range(count, 0, -1):
        piece = removed[below(work.random, left)]
        if left == count or not together:
            aim = _draw_aim(problem, work, piece)
        inserted = insert(problem, schedule, work, tuning, piece.first, piece.last, aim, limit)
        if not (inserted or completing):
            return False
        spare = removed[left - 1]
        piece.first, piece.last, piece.began = spare.first, spare.last, spare.began
    return True


@helper
def _shift_targets(problem: Problem, schedule: Schedule, work: Work) -> None:
    """Hold back by more or less a job, and those that are complete shortly before or after it."""
    random, jobs, mean_time = work.random, problem.jobs, problem.facts.mean_time
    chosen = jobs[below(random, len(jobs) - 1)]
    centre = schedule.nodes[chosen.last].end
    shift = int(draw_between(work, 1.0 + mean_time / 30, 3.0 * mean_time)) * (
        2 * below(random, 2) - 1
    )
    if chosen.earliness > 0 and below(random, 2):
        shift = chosen.due - problem.steps[chosen.last].rest - centre
    since = centre - int(draw_between(work, 0.5, 10.0) * mean_time) * below(random, 2)
    until = centre + int(draw_between(work, 0.5, 10.0) * mean_time) * below(random, 2)
    for index in range(len(jobs) - 1):
        times = schedule.nodes[jobs[index].last]
        if jobs[index].earliness > 0 and since <= times.end <= until:
            times.target = times.end + shift


@kernel
def anneal(
    problem: Problem,
    schedule: Schedule,
    work: Work,
    tuning: ReinsertionTuning,
    current: Saved,
    best: Saved,
    standing: Standing,
    amount: int,
    temperature: float,
) -> None:
    """Do so much work. The schedule is the current one before and after."""
    status, facts, now = work.status, problem.facts, current.standing
    until = status.work + amount
    while status.work < until:
        limit = _value_of(work, now) - temperature * math.log(uniform(work.random))
        limit += 1e-12 * abs(limit)
        incomplete, troubled = now.absent > 0, status.troubled
        if uniform(work.random) < (tuning.retiming if facts.has_earliness else _PLAIN_RETIMING):
            _shift_targets(problem, schedule, work)
            accepted = retime(problem, schedule, work, limit)
        else:
            accepted = _reinsert(problem, schedule, work, tuning, limit, incomplete)
        if accepted:
            assess(problem, schedule, work, standing)
            cheap = _value_of(work, standing) <= limit or (
                incomplete and below(work.random, 32) == 0
            )
            accepted = standing.absent < now.absent or (standing.absent == now.absent and cheap)
            if _is_better(standing, best.standing):
                _save(schedule, standing, best)
        if accepted:
            _save(schedule, standing, current)
        else:
            _copy(current.data, schedule.data)
            if troubled or status.troubled:
                assess(problem, schedule, work, standing)
        growth = tuning.penalty_growth if now.violation else tuning.penalty_growth**-0.1
        penalty = min(
            max(status.penalty * growth / facts.delay_rate, _LEAST_PENALTY), _MOST_PENALTY
        )
        status.penalty = penalty * facts.delay_rate
        status.work += 20
