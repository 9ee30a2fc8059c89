"""The annealer's moves. Each starts from one operation, mostly a critical one."""

from enum import IntEnum

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.editing import Edit, choose, shift, switch_bridge, touch
from chainsched.heuristics.shop.ours.floor.further import Further, FurtherData
from chainsched.heuristics.shop.ours.floor.job_moves import push_jobs, replan_job
from chainsched.heuristics.shop.ours.floor.neighbours import neighbour, rival
from chainsched.heuristics.shop.ours.floor.problem_data import NONE, ProblemData
from chainsched.heuristics.shop.ours.floor.rows import Cause
from chainsched.heuristics.shop.ours.floor.tuning import FloorAnnealingTuning
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import inlined, signed


class Move(IntEnum):
    BRIDGE = 0
    EARLIER = 1
    LATER = 2
    MACHINE = 3
    EXCHANGE = 4
    JOIN = 5
    RUN = 6
    REPLAN = 7
    PUSH = 8
    TRADE = 9
    MODE = 10
    REFIT = 11


@inlined
def _overtake(
    problem: ProblemData,
    activities: ActivityList,
    edit: Edit,
    op: int,
    way: int,
    onward: float,
    rng: Array,
    further: Further,
) -> None:
    """Pass a few neighbours on the operation's machine, or among the users of its crew."""
    activity, target = activities.ops[op], activities.ops[op].place
    choice, has_machine = problem.choices[activity.choice], True
    if further is not None:
        has_machine = activity.machine != further.no_machine
    by_crew = choice.last_need > choice.needs and (
        not has_machine or (activity.cause == Cause.CREW and way < 0) or below(rng, 3) == 0
    )
    onward = 1 - (1 - onward) / (2 if by_crew and not problem.open else 1)
    while True:
        if by_crew:
            place = rival(problem, activities, activity.choice, target, way)
        else:
            place = neighbour(activities, target, way, activity.machine)
        target = target if place == NONE else place
        if place == NONE or uniform(rng) > onward:
            break
    shift(problem, activities, edit, op, target)


@inlined
def _other_choice(problem: ProblemData, activities: ActivityList, op: int, rng: Array) -> int:
    """The quicker of two draws, or `NONE` if there is no other."""
    first = problem.steps[op].choices
    count = problem.steps[op + 1].choices - first
    if count < 2:
        return NONE
    one = first + (activities.ops[op].choice - first + 1 + below(rng, count - 1)) % count
    two = first + (activities.ops[op].choice - first + 1 + below(rng, count - 1)) % count
    quicker: int = one if problem.choices[one].time <= problem.choices[two].time else two
    return quicker


@inlined
def _rechoose(
    problem: ProblemData, activities: ActivityList, edit: Edit, op: int, choice: int
) -> None:
    """The next operation on the old machine stands to gain, so the trial must reach it."""
    activity = activities.ops[op]
    choose(activities, edit, op, choice)
    touch(
        edit,
        activity.place,
        max(activity.place, neighbour(activities, activity.place, 1, activity.machine)),
    )


@inlined
def _change_machine(
    problem: ProblemData, activities: ActivityList, edit: Edit, op: int, rng: Array
) -> None:
    choice = _other_choice(problem, activities, op, rng)
    if choice == NONE:
        return
    _rechoose(problem, activities, edit, op, choice)
    way, target = 2 * below(rng, 2) - 1, activities.ops[op].place
    while below(rng, 2):
        place = neighbour(activities, target, way, problem.choices[choice].machine)
        target = target if place == NONE else place
    shift(problem, activities, edit, op, target)


@inlined
def _exchange(
    problem: ProblemData, activities: ActivityList, edit: Edit, op: int, onward: float, rng: Array
) -> None:
    """Take another operation's turn on another machine, and send that one here or elsewhere."""
    choice = _other_choice(problem, activities, op, rng)
    if choice == NONE:
        return
    way, place = 2 * below(rng, 2) - 1, activities.ops[op].place
    target = neighbour(activities, place, way, problem.choices[choice].machine)
    while target != NONE and uniform(rng) < onward:
        target = neighbour(activities, target, way, problem.choices[choice].machine)
    if target == NONE:
        return
    other = activities.order[target]
    ousted = _other_choice(problem, activities, other, rng)
    if ousted == NONE:
        return
    for index in range(problem.steps[other].choices, problem.steps[other + 1].choices):
        if problem.choices[index].machine == activities.ops[op].machine and below(rng, 4):
            ousted = index
    _rechoose(problem, activities, edit, op, choice)
    _rechoose(problem, activities, edit, other, ousted)
    if below(rng, 2):
        shift(problem, activities, edit, op, target)
        shift(problem, activities, edit, other, place)


@inlined
def _other_mode(
    problem: ProblemData, activities: ActivityList, op: int, rng: Array, further: FurtherData
) -> int:
    """Mostly a quick peer, unless costs or budgets may favour any choice. It may be `NONE`."""
    current = activities.ops[op].choice
    first, last = further.terms[current].first_peer, further.terms[current].last_peer
    trade_off = further.cost_spread > 0 or len(further.uses) > 0
    if last - first < 2 or (trade_off and below(rng, 2)):
        first, last = problem.steps[op].choices, problem.steps[op + 1].choices
        offset = below(rng, last - first - 1)
    else:
        offset = int((last - first - 1) * uniform(rng) ** 2)
    choice: int = first + offset + (first + offset >= current)
    return choice if choice < last else NONE


@inlined
def _budget_user(activities: ActivityList, op: int, rng: Array, further: FurtherData) -> int:
    """Another operation that could give some budget back, or `NONE` if none is met soon."""
    for _ in range(activities.sight // 10):
        other: int = activities.order[below(rng, len(activities.order))]
        terms = further.terms[activities.ops[other].choice]
        if terms.last_use > terms.uses and other != op:
            return other
    return NONE


@inlined
def _change_mode(
    problem: ProblemData,
    activities: ActivityList,
    edit: Edit,
    op: int,
    rng: Array,
    further: FurtherData,
) -> None:
    """It may go ahead of the last user of its new crew, and another may make up for its budget."""
    choice = _other_mode(problem, activities, op, rng, further)
    if choice == NONE:
        return
    _rechoose(problem, activities, edit, op, choice)
    if further.terms[choice].last_use > further.terms[choice].uses and below(rng, 2):
        other = _budget_user(activities, op, rng, further)
        if other != NONE:
            thrifty = _other_mode(problem, activities, other, rng, further)
            _rechoose(problem, activities, edit, other, thrifty)
    if problem.choices[choice].last_need > problem.choices[choice].needs and below(rng, 2):
        place = rival(problem, activities, choice, activities.ops[op].place, signed(-1))
        if (
            place != NONE
            and activities.ops[activities.order[place]].kept > activities.ops[op].ready
        ):
            shift(problem, activities, edit, op, place)


@inlined
def _kind_at(problem: ProblemData, activities: ActivityList, place: int) -> int:
    kind: int = problem.choices[activities.ops[activities.order[place]].choice].twin
    return kind


@inlined
def _join_family(
    problem: ProblemData, activities: ActivityList, edit: Edit, op: int, rng: Array
) -> None:
    """Move next to an operation of the same family, on this machine or another."""
    way, target = 2 * below(rng, 2) - 1, activities.ops[op].place
    choice = _other_choice(problem, activities, op, rng) if below(rng, 2) else NONE
    wanted = problem.choices[activities.ops[op].choice if choice == NONE else choice]
    apart = choice != NONE
    while True:
        target = neighbour(activities, target, way, wanted.machine)
        if target == NONE or wanted.twin == NONE:
            return
        if apart and _kind_at(problem, activities, target) == wanted.twin:
            break
        apart = _kind_at(problem, activities, target) != wanted.twin
    if choice != NONE:
        _rechoose(problem, activities, edit, op, choice)
    shift(problem, activities, edit, op, target - way * below(rng, 2))


@inlined
def _move_run(
    problem: ProblemData, activities: ActivityList, edit: Edit, op: int, rng: Array
) -> None:
    """Take the operation, and the rest of its family's run, past the next run on the machine."""
    ops = activities.ops
    way, machine, place = 2 * below(rng, 2) - 1, ops[op].machine, ops[op].place
    kind, count, runs = _kind_at(problem, activities, place), 1, 1 + below(rng, 2)
    while True:
        ahead = neighbour(activities, place, way, machine)
        if ahead == NONE or kind == NONE:
            return
        if _kind_at(problem, activities, ahead) != kind:
            break
        place, count = ahead, count + 1
    target = ahead
    while runs:
        ahead = neighbour(activities, target, way, machine)
        if ahead == NONE:
            break
        runs -= _kind_at(problem, activities, ahead) != _kind_at(problem, activities, target)
        target = ahead if runs else target
    passed = activities.order[target]
    while count and place != NONE:
        moved = activities.order[place]
        behind = neighbour(activities, place, -way, machine)
        if (ops[passed].place - place) * way > 0:
            shift(problem, activities, edit, moved, ops[passed].place)
        place, count = behind, count - 1


@inlined
def propose(
    problem: ProblemData,
    activities: ActivityList,
    edit: Edit,
    move: int,
    op: int,
    mean_time: float,
    tuning: FloorAnnealingTuning,
    rng: Array,
    further: Further,
) -> None:
    if move == Move.BRIDGE:
        switch_bridge(activities, edit, op)
        if below(rng, 2):
            return
    if move <= Move.LATER:
        way = 1 if move == Move.LATER else -1
        _overtake(problem, activities, edit, op, way, tuning.pass_further, rng, further)
    elif move == Move.MACHINE:
        _change_machine(problem, activities, edit, op, rng)
    elif move == Move.EXCHANGE:
        _exchange(problem, activities, edit, op, tuning.pass_further, rng)
    elif further is not None and move == Move.MODE:
        _change_mode(problem, activities, edit, op, rng, further)
    elif move == Move.JOIN:
        _join_family(problem, activities, edit, op, rng)
    elif move == Move.RUN:
        _move_run(problem, activities, edit, op, rng)
    elif move == Move.REPLAN:
        replan_job(problem, activities, edit, op, rng)
    else:
        trade, shortest = move == Move.TRADE, tuning.shortest_push * mean_time
        push_jobs(problem, activities, edit, op, trade, shortest, tuning.push_range, rng)
    if edit.change.last and problem.choices[activities.ops[op].choice].changes:
        # The next operation's set-up may shrink, so the trial must reach it.
        last = edit.change.last - 1
        touch(edit, last, max(last, neighbour(activities, last, 1, activities.ops[op].machine)))
