"""Each operation's slack, and a change of machines that seems to fit into it.

Slack is judged without crews, calendars and new set-ups. It only saves trials that are hopeless.
"""

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.editing import Edit, choose, shift, touch
from chainsched.heuristics.shop.ours.floor.further import Further
from chainsched.heuristics.shop.ours.floor.neighbours import neighbour
from chainsched.heuristics.shop.ours.floor.problem_data import NONE, ProblemData
from chainsched.heuristics.shop.ours.floor.rows import Activity, Cause
from chainsched.kernels.draws import below
from chainsched.kernels.jit import inlined, unsigned
from chainsched.problems.tasks.calendar import FOREVER


@inlined
def measure_slack(
    problem: ProblemData, activities: ActivityList, closing: Array, further: Further
) -> None:
    """How late each may end, for its job's sake and its machine's. ``closing`` is work space."""
    ops, whole, rates = activities.ops, activities.ahead[len(activities.ahead) - 1], problem.rates
    end_of_all = int(whole.makespan) if rates.makespan else FOREVER
    for machine in range(problem.machines):
        closing[machine] = FOREVER
    for place in range(len(activities.order) - 1, -1, -1):
        op = activities.order[unsigned(place)]
        activity, step = ops[unsigned(op)], problem.steps[unsigned(op)]
        if step.fixed != NONE:
            closing[activity.machine] = activity.start
            continue
        needed, link = end_of_all, step.afters
        if step.completes:
            job = problem.jobs[unsigned(step.job)]
            needed = min(needed, activity.kept if job.flow else max(activity.kept, job.due))
        while link < problem.steps[unsigned(op + 1)].afters:
            needed, link = (
                min(needed, ops[unsigned(problem.afters[unsigned(link)])].latest),
                link + 1,
            )
        if further is not None:
            limit = further.limits[unsigned(op)]
            by_start = limit.latest_start + activity.kept - activity.start
            needed = min(needed, max(activity.kept, min(limit.latest_end + step.wait, by_start)))
            if activity.machine == further.no_machine:
                closing[activity.machine] = FOREVER
        activity.needed, activity.closes = needed - step.wait, closing[unsigned(activity.machine)]
        activity.latest = min(activity.needed, activity.closes) - (
            activity.kept - step.wait - activity.start
        )
        setup = activity.start - activity.opens if activity.cause == Cause.MACHINE else 0
        closing[unsigned(activity.machine)] = activity.latest - setup


@inlined
def _choice_on(problem: ProblemData, op: int, machine: int, further: Further) -> int:
    """The quickest, or `NONE`."""
    index = problem.steps[unsigned(op)].choices
    while index < problem.steps[unsigned(op + 1)].choices:
        if problem.choices[unsigned(index)].machine == machine:
            return int(index)
        index = index + 1 if further is None else further.terms[unsigned(index)].last_peer
    return NONE


@inlined
def _overrun(activity: Activity, time: int, opens: int, closes: int) -> int:
    overrun: int = max(activity.ready, opens) + time - min(activity.needed, closes)
    return max(0, overrun)


@inlined
def refit(
    problem: ProblemData,
    activities: ActivityList,
    edit: Edit,
    op: int,
    rate: float,
    allowed: float,
    looks: int,
    rng: Array,
    further: Further,
) -> None:
    """Go behind an operation on another machine, or exchange turns with it.

    It makes the first such move whose added work, and overrun at this ``rate``, are ``allowed``.
    """
    activity, reach, choices = activities.ops[op], 2 * problem.machines, problem.choices
    first = max(0, activity.place - reach)
    last = min(len(activities.order), activity.place + reach + 1)
    for _ in range(looks):
        place = first + below(rng, last - first)
        met = activities.order[unsigned(place)]
        other = activities.ops[unsigned(met)]
        choice = (
            _choice_on(problem, op, other.machine, further)
            if other.machine != activity.machine
            else NONE
        )
        if choice == NONE or problem.steps[unsigned(met)].fixed != NONE:
            continue
        time, ousted = choices[unsigned(choice)].time, NONE
        work = time - choices[unsigned(activity.choice)].time
        overrun = _overrun(
            activity, time, other.kept - problem.steps[unsigned(met)].wait, other.closes
        )
        if rate * overrun + activities.guide.work * work > allowed:
            overrun = _overrun(activity, time, other.opens, other.closes)
            ousted = _choice_on(problem, met, activity.machine, further)
            if ousted == NONE:
                continue
            time = choices[unsigned(ousted)].time
            work += time - choices[unsigned(other.choice)].time
            overrun = max(overrun, _overrun(other, time, activity.opens, activity.closes))
            if rate * overrun + activities.guide.work * work > allowed:
                continue
        home = activity.place
        for _ in range(1 if ousted == NONE else 2):
            choose(activities, edit, op, choice)
            touch(edit, home, max(home, neighbour(activities, home, 1, activities.ops[op].machine)))
            shift(problem, activities, edit, op, place + (ousted == NONE and place < home))
            op, choice, place, home = met, ousted, home, other.place
        return
