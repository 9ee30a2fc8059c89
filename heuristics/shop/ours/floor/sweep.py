"""Times the list from the first place that a move changed, for only as long as it matters."""

import math

from chainsched.heuristics.shop.ours.floor.activity_list import ANY, ActivityList, Guide
from chainsched.heuristics.shop.ours.floor.further import (
    INFEASIBLE,
    Further,
    FurtherData,
    overdraft,
    overrun,
)
from chainsched.heuristics.shop.ours.floor.placing import (
    best_fit,
    cramps_fixed,
    crews_ready,
    fit,
    occupy,
    pass_fixed,
)
from chainsched.heuristics.shop.ours.floor.problem_data import (
    NONE,
    SLOTS,
    Extras,
    ProblemData,
    Slot,
)
from chainsched.heuristics.shop.ours.floor.rows import Job, Totals
from chainsched.kernels import calendars
from chainsched.kernels.jit import inlined, kernel, signed, unsigned
from chainsched.problems.tasks.calendar import FOREVER

KEEP = math.inf
"""In place of the loss that a trial is allowed: the move becomes part of the schedule."""


@inlined
def ready_time(problem: ProblemData, activities: ActivityList, op: int) -> int:
    step = problem.steps[unsigned(op)]
    ready: int = max(step.release, activities.ops[unsigned(step.before)].done)
    for index in range(step.befores + 1, problem.steps[unsigned(op + 1)].befores):
        ready = max(ready, activities.ops[unsigned(problem.befores[unsigned(index)])].done)
    return ready


@inlined
def job_cost(job: Job, complete: int) -> float:
    late = max(0, complete - job.due)
    cost: float = job.tardiness * late + job.flow * (complete - job.release)
    return cost + (job.late if late else 0.0)


@inlined
def _slope(guide: Guide, job: Job, complete: int) -> float:
    late = max(0, complete - job.due)
    slope: float = guide.lateness * job.weight * late / (late + guide.halfway)
    return slope


@inlined
def _energy(
    problem: ProblemData, sums: float, setups: float, makespan: float, worst: float
) -> float:
    rates = problem.rates
    return (
        sums + rates.setup_time * setups + rates.makespan * makespan + rates.max_tardiness * worst
    )


@inlined
def _overdrafts(further: FurtherData, activities: ActivityList, stretch: int) -> float:
    """The budgets' breach in the end, if no choice changes from this stretch on.

    The sweep must have come that far. With `NONE` it is the kept schedule's breach.
    """
    states, breach = activities.states, 0.0
    for slot in range(further.first_budget, len(activities.state)):
        change = 0 if stretch == NONE else activities.state[slot] - states[stretch, slot]
        breach += overdraft(further, slot, states[len(states) - 1, slot] + change)
    return breach


@inlined
def cost_and_energy(
    problem: ProblemData, activities: ActivityList, further: Further
) -> tuple[float, float]:
    """The kept schedule's objective, and that with the guide's costs and penalty."""
    whole = activities.ahead[len(activities.ahead) - 1]
    cost = _energy(problem, whole.sums, whole.setups, whole.makespan, whole.worst)
    energy = cost + whole.guide
    if further is not None:
        breach = whole.overrun + _overdrafts(further, activities, signed(NONE))
        if breach:
            return cost + INFEASIBLE * (1 + breach), energy + activities.guide.breach * breach
    return cost, energy


@inlined
def _may_switch_mode(problem: ProblemData, activities: ActivityList, op: int, ready: int) -> bool:
    """Whether a move has sent the operation to another machine, or its crews now delay it."""
    activity, step = activities.ops[unsigned(op)], problem.steps[unsigned(op)]
    choice = problem.choices[unsigned(activity.wanted)]
    if activity.wanted != activity.choice:
        return bool(choice.machine != activity.machine)
    opens = activities.state[unsigned(SLOTS * choice.machine + Slot.FREE)]
    earliest = max(ready, opens)
    start = max(earliest, crews_ready(problem, activities.state, choice) if choice.time else 0)
    end = calendars.place(problem.calendars, choice.calendar, start, choice.time, step.unbroken)[1]
    moved = end + step.wait > activity.kept or earliest < max(activity.ready, activity.opens)
    return bool(moved and end > earliest + choice.time)


@inlined
def _same_state(activities: ActivityList, stretch: int) -> bool:
    for slot in range(len(activities.state)):
        if activities.state[unsigned(slot)] != activities.states[unsigned(stretch), unsigned(slot)]:
            return False
    return True


@inlined
def _reach(problem: ProblemData, activities: ActivityList, first: int, last: int) -> int:
    """The place after the last one that waits for a changed operation among these."""
    reach = 0
    for place in range(first, last):
        op = activities.order[unsigned(place)]
        if activities.ops[unsigned(op)].done != activities.ops[unsigned(op)].kept:
            for index in range(problem.steps[op].afters, problem.steps[op + 1].afters):
                reach = max(reach, activities.ops[problem.afters[index]].place + 1)
    return reach


@inlined
def _cost_of_delays(activities: ActivityList, first: int, last: int) -> float:
    """What these places add to the delays that they inherit, at their marginal delay costs."""
    cost = 0.0
    for place in range(first, last):
        activity = activities.ops[unsigned(activities.order[unsigned(place)])]
        blocker = activities.ops[unsigned(activity.blocker)]
        cost += activity.delay_cost * (
            activity.done - activity.kept - (blocker.done - blocker.kept)
        )
    return cost


@inlined
def _add(into: Totals, one: Totals, two: Totals) -> None:
    into.sums, into.setups = one.sums + two.sums, one.setups + two.setups
    into.guide, into.overrun = one.guide + two.guide, one.overrun + two.overrun
    into.makespan, into.worst = max(one.makespan, two.makespan), max(one.worst, two.worst)


@inlined
def _sweep(
    problem: ProblemData,
    activities: ActivityList,
    first: int,
    last: int,
    allowed: float,
    adapting: bool,
    extras: Extras,
    further: Further,
) -> tuple[float, int]:
    """Places from ``first`` up to ``last`` have changed. Returns the energy, and the place reached.

    It ends where the schedule is the old one again. A trial also ends, with no finite energy, when
    the delays of critical operations have cost more than is ``allowed``: but for calendars, crews
    and stale marginal delay costs, nothing later could make up for them.

    In an ``adapting`` move, the operations that it disturbs may switch modes on their machines.
    """
    ops, state, guide = activities.ops, activities.state, activities.guide
    length = len(activities.order)
    stretch, keep = first // activities.stretch, allowed == KEEP
    for slot in range(len(state)):
        state[unsigned(slot)] = activities.states[unsigned(stretch), unsigned(slot)]
    running = activities.ahead[stretch]
    all_sums, all_setups = running.sums + running.guide, running.setups
    all_makespan, all_worst = running.makespan, running.worst
    place = checked = weighed = stretch * activities.stretch
    loss, reach, all_overrun = 0.0, last, running.overrun
    while place < length:
        sums, steering, setups, work, makespan, worst = 0.0, 0.0, 0, 0, -FOREVER, 0.0
        overruns = mode_costs = 0.0
        until = min(length, place + activities.stretch)
        while place < until:
            op = activities.order[unsigned(place)]
            activity, step = ops[unsigned(op)], problem.steps[unsigned(op)]
            place += 1
            if extras is not None and step.fixed != NONE:
                activity.machine, activity.start = (
                    problem.choices[step.choices].machine,
                    problem.fixed_ops[step.fixed].start,
                )
                if cramps_fixed(problem, state, activity.machine, step.fixed + 1):
                    sums = math.inf
                pass_fixed(problem, state, activity.machine, step.fixed + 1)
                continue
            low, high = activity.wanted, activity.wanted + 1
            ready = ready_time(problem, activities, op)
            if extras is None and low != ANY:
                spot = fit(problem, state, op, low, ready, 0, extras)
            else:
                if low == ANY:
                    low, high = step.choices, problem.steps[unsigned(op + 1)].choices
                elif further is not None and adapting:
                    terms = further.terms[unsigned(low)]
                    has_peers = terms.last_peer - terms.first_peer > 1
                    if has_peers and _may_switch_mode(problem, activities, op, ready):
                        low, high = terms.first_peer, terms.last_peer
                spot = best_fit(
                    problem,
                    state,
                    op,
                    low,
                    high,
                    ready,
                    activity.bridged,
                    guide.work_penalty,
                    extras,
                    further,
                )
            if extras is not None:
                choice = problem.choices[unsigned(spot.choice)]
                if choice.has_fixed and cramps_fixed(
                    problem, state, choice.machine, spot.next_fixed
                ):
                    sums = math.inf
            earlier = (
                state[problem.needs[problem.choices[spot.choice].needs].slot]
                if extras is not None and problem.open
                else NONE
            )
            opens = state[
                unsigned(SLOTS * problem.choices[unsigned(spot.choice)].machine + Slot.FREE)
            ]
            setups += occupy(problem, state, spot, extras, further)
            if further is not None:
                overruns += overrun(further, op, spot.start, spot.end)
                mode_costs += further.terms[unsigned(spot.choice)].cost
            work += problem.choices[unsigned(spot.choice)].time
            activity.done = done = spot.end + step.wait
            if keep:
                activity.start, activity.cause = spot.start, spot.cause
                activity.ready, activity.opens = ready, opens
                activity.choice = activity.wanted = spot.choice
                activity.machine = problem.choices[unsigned(spot.choice)].machine
            if step.completes:
                job = problem.jobs[unsigned(step.job)]
                sums += job_cost(job, done)
                steering += _slope(guide, job, done) if guide.lateness else 0.0
                makespan, worst = max(makespan, done), max(worst, job.weight * (done - job.due))
                if earlier != NONE:  # An open job's cost moves on to its latest operation.
                    sums -= job_cost(job, earlier)
                    steering -= _slope(guide, job, earlier)

        steering += guide.work * (work + setups)
        totals = activities.totals[unsigned(stretch)]
        if further is not None:
            sums, all_overrun = sums + mode_costs, all_overrun + overruns
            # Where there was an overrun before, the marginal delay costs count its change.
            loss += (
                mode_costs - totals.mode_costs + (0 if totals.overrun else guide.breach * overruns)
            )
            if keep:
                totals.overrun, totals.mode_costs = overruns, mode_costs
        all_sums, all_setups = all_sums + sums + steering, all_setups + setups
        all_makespan, all_worst = max(all_makespan, makespan), max(all_worst, worst)
        loss += problem.rates.setup_time * (setups - totals.setups) + steering - totals.guide
        if keep:
            totals.sums, totals.setups, totals.guide = sums, setups, steering
            totals.makespan, totals.worst = makespan, worst
        stretch += 1
        if place >= last and not keep:
            loss, weighed = loss + _cost_of_delays(activities, weighed, place), place
            penalty = 0.0
            if further is not None:
                before = _overdrafts(further, activities, signed(NONE))
                penalty = guide.breach * (_overdrafts(further, activities, stretch) - before)
            if loss + penalty > allowed:
                return math.inf, place
        if reach <= place < length and _same_state(activities, stretch):
            reach, checked = _reach(problem, activities, checked, place), place
            if reach <= place:
                break
        if keep:
            for slot in range(len(state)):
                activities.states[unsigned(stretch), unsigned(slot)] = state[unsigned(slot)]
    rest = activities.behind[stretch]
    all_sums, all_setups = all_sums + rest.sums + rest.guide, all_setups + rest.setups
    all_makespan, all_worst = max(all_makespan, rest.makespan), max(all_worst, rest.worst)
    if further is not None:
        breach = all_overrun + rest.overrun + _overdrafts(further, activities, stretch)
        all_sums += guide.breach * breach
    return _energy(problem, all_sums, all_setups, all_makespan, all_worst), place


@inlined
def retime(
    problem: ProblemData,
    activities: ActivityList,
    first: int,
    last: int,
    allowed: float,
    adapting: bool,
    extras: Extras,
    further: Further,
) -> tuple[float, int]:
    """Try or keep a move. Returns its energy, and about how many operations were timed for it."""
    energy, reached = _sweep(problem, activities, first, last, allowed, adapting, extras, further)
    if allowed != KEEP:
        for place in range(first, reached):
            activity = activities.ops[unsigned(activities.order[unsigned(place)])]
            activity.done = activity.kept
        return energy, reached - first + first % activities.stretch
    for place in range(first, reached):
        op = activities.kept_order[unsigned(place)] = activities.order[unsigned(place)]
        activity = activities.ops[unsigned(op)]
        activity.kept, activity.place = activity.done, place
    for stretch in range(first // activities.stretch, len(activities.ahead) - 1):
        _add(activities.ahead[stretch + 1], activities.ahead[stretch], activities.totals[stretch])
    for stretch in range((reached - 1) // activities.stretch, -1, -1):
        _add(activities.behind[stretch], activities.behind[stretch + 1], activities.totals[stretch])
    return energy, reached - first + len(activities.ahead) // 2


@kernel
def load(problem: ProblemData, activities: ActivityList, extras: Extras, further: Further) -> float:
    """Time the whole list, and return its objective."""
    adapting = bool(signed(0))  # A literal would compile the sweep a second time.
    retime(
        problem,
        activities,
        signed(0),
        len(activities.order),
        KEEP,
        adapting,
        extras,
        further,
    )
    return cost_and_energy(problem, activities, further)[0]
