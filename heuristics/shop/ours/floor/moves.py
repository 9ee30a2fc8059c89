"""The annealer's moves. Each starts from one operation, mostly a critical one."""

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.editing import (
    LAST,
    Edit,
    choose,
    shift,
    switch_bridge,
    touch,
)
from chainsched.heuristics.shop.ours.floor.job_moves import push_jobs, replan_job
from chainsched.heuristics.shop.ours.floor.neighbours import neighbour, rival
from chainsched.heuristics.shop.ours.floor.placing import CREW
from chainsched.heuristics.shop.ours.floor.plant import NONE, Plant
from chainsched.heuristics.shop.ours.floor.tape import Tape
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import inlined

BRIDGE, EARLIER, LATER, MACHINE, EXCHANGE, JOIN, RUN, REPLAN, PUSH, TRADE, REFIT = range(11)

# The chance of passing one more neighbour. More leaps further, and is accepted less often.
_FURTHER = 0.5


@inlined
def _overtake(plant: Plant, tape: Tape, edit: Edit, op: int, way: int, rng: Array) -> None:
    """Pass a few neighbours on the operation's machine, or among the users of its crew."""
    own, target = tape.ops[op], tape.ops[op].place
    by_crew = plant.steps[op + 1].needs > plant.steps[op].needs and (
        (own.cause == CREW and way < 0) or below(rng, 3) == 0
    )
    further = 1 - (1 - _FURTHER) / (2 if by_crew and not plant.open else 1)
    while True:
        if by_crew:
            place = rival(plant, tape, op, target, way)
        else:
            place = neighbour(tape, target, way, own.machine)
        target = target if place == NONE else place
        if place == NONE or uniform(rng) > further:
            break
    shift(plant, tape, edit, op, target)


@inlined
def _other_choice(plant: Plant, tape: Tape, op: int, rng: Array) -> int:
    """The quicker of two draws, or `NONE` if there is no other."""
    first = plant.steps[op].choices
    count = plant.steps[op + 1].choices - first
    if count < 2:
        return NONE
    one = first + (tape.ops[op].choice - first + 1 + below(rng, count - 1)) % count
    two = first + (tape.ops[op].choice - first + 1 + below(rng, count - 1)) % count
    quicker: int = one if plant.choices[one].time <= plant.choices[two].time else two
    return quicker


@inlined
def _rechoose(plant: Plant, tape: Tape, edit: Edit, op: int, choice: int) -> None:
    """The next operation on the old machine stands to gain, so the trial must reach it."""
    own = tape.ops[op]
    choose(tape, edit, op, choice)
    touch(edit, own.place, max(own.place, neighbour(tape, own.place, 1, own.machine)))


@inlined
def _change_machine(plant: Plant, tape: Tape, edit: Edit, op: int, rng: Array) -> None:
    choice = _other_choice(plant, tape, op, rng)
    if choice == NONE:
        return
    _rechoose(plant, tape, edit, op, choice)
    way, target = 2 * below(rng, 2) - 1, tape.ops[op].place
    while below(rng, 2):
        place = neighbour(tape, target, way, plant.choices[choice].machine)
        target = target if place == NONE else place
    shift(plant, tape, edit, op, target)


@inlined
def _exchange(plant: Plant, tape: Tape, edit: Edit, op: int, rng: Array) -> None:
    """Take another operation's turn on another machine, and send that one here or elsewhere."""
    choice = _other_choice(plant, tape, op, rng)
    if choice == NONE:
        return
    way, place = 2 * below(rng, 2) - 1, tape.ops[op].place
    target = neighbour(tape, place, way, plant.choices[choice].machine)
    while target != NONE and uniform(rng) < _FURTHER:
        target = neighbour(tape, target, way, plant.choices[choice].machine)
    if target == NONE:
        return
    other = tape.order[target]
    ousted = _other_choice(plant, tape, other, rng)
    if ousted == NONE:
        return
    for index in range(plant.steps[other].choices, plant.steps[other + 1].choices):
        if plant.choices[index].machine == tape.ops[op].machine and below(rng, 4):
            ousted = index
    _rechoose(plant, tape, edit, op, choice)
    _rechoose(plant, tape, edit, other, ousted)
    if below(rng, 2):
        shift(plant, tape, edit, op, target)
        shift(plant, tape, edit, other, place)


@inlined
def _kind_at(plant: Plant, tape: Tape, place: int) -> int:
    kind: int = plant.choices[tape.ops[tape.order[place]].choice].twin
    return kind


@inlined
def _join_family(plant: Plant, tape: Tape, edit: Edit, op: int, rng: Array) -> None:
    """Move next to an operation of the same family, on this machine or another."""
    way, target = 2 * below(rng, 2) - 1, tape.ops[op].place
    choice = _other_choice(plant, tape, op, rng) if below(rng, 2) else NONE
    wanted = plant.choices[tape.ops[op].choice if choice == NONE else choice]
    apart = choice != NONE
    while True:
        target = neighbour(tape, target, way, wanted.machine)
        if target == NONE or wanted.twin == NONE:
            return
        if apart and _kind_at(plant, tape, target) == wanted.twin:
            break
        apart = _kind_at(plant, tape, target) != wanted.twin
    if choice != NONE:
        _rechoose(plant, tape, edit, op, choice)
    shift(plant, tape, edit, op, target - way * below(rng, 2))


@inlined
def _move_run(plant: Plant, tape: Tape, edit: Edit, op: int, rng: Array) -> None:
    """Take the operation, and the rest of its family's run, past the next run on the machine."""
    way, machine, place = 2 * below(rng, 2) - 1, tape.ops[op].machine, tape.ops[op].place
    kind, count, runs = _kind_at(plant, tape, place), 1, 1 + below(rng, 2)
    while True:
        ahead = neighbour(tape, place, way, machine)
        if ahead == NONE or kind == NONE:
            return
        if _kind_at(plant, tape, ahead) != kind:
            break
        place, count = ahead, count + 1
    target = ahead
    while runs:
        ahead = neighbour(tape, target, way, machine)
        if ahead == NONE:
            break
        runs -= _kind_at(plant, tape, ahead) != _kind_at(plant, tape, target)
        target = ahead if runs else target
    passed = tape.order[target]
    while count and place != NONE:
        moved = tape.order[place]
        behind = neighbour(tape, place, -way, machine)
        if (tape.ops[passed].place - place) * way > 0:
            shift(plant, tape, edit, moved, tape.ops[passed].place)
        place, count = behind, count - 1


@inlined
def propose(
    plant: Plant, tape: Tape, edit: Edit, move: int, op: int, mean_time: float, rng: Array
) -> None:
    if move == BRIDGE:
        switch_bridge(tape, edit, op)
        if below(rng, 2):
            return
    if move <= LATER:
        _overtake(plant, tape, edit, op, 1 if move == LATER else -1, rng)
    elif move == MACHINE:
        _change_machine(plant, tape, edit, op, rng)
    elif move == EXCHANGE:
        _exchange(plant, tape, edit, op, rng)
    elif move == JOIN:
        _join_family(plant, tape, edit, op, rng)
    elif move == RUN:
        _move_run(plant, tape, edit, op, rng)
    elif move == REPLAN:
        replan_job(plant, tape, edit, op, rng)
    else:
        push_jobs(plant, tape, edit, op, move == TRADE, mean_time, rng)
    if edit.counts[LAST] and plant.choices[tape.ops[op].choice].changes:
        # The next operation's set-up may shrink, so the trial must reach it.
        last = edit.counts[LAST] - 1
        touch(edit, last, max(last, neighbour(tape, last, 1, tape.ops[op].machine)))
