"""The room around each operation, and a change of machines that seems to fit into it.

Room is judged without crews, calendars and new set-ups. It only saves trials that are hopeless.
"""

from typing import Any

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.editing import Edit, choose, shift, touch
from chainsched.heuristics.shop.ours.floor.neighbours import neighbour
from chainsched.heuristics.shop.ours.floor.placing import MACHINE
from chainsched.heuristics.shop.ours.floor.plant import NONE, Plant
from chainsched.heuristics.shop.ours.floor.tape import Tape
from chainsched.kernels.draws import below
from chainsched.kernels.jit import inlined, unsigned
from chainsched.problems.shop.floor.calendar import FOREVER

# Other operations to look at for one move. More find rarer fits, and cost more where there is none.
_LOOKS = 16


@inlined
def measure_room(plant: Plant, tape: Tape, closing: Array) -> None:
    """How late each may end, for its job's sake and its machine's. ``closing`` is work space."""
    ops, whole, rates = tape.ops, tape.ahead[len(tape.ahead) - 1], plant.rates
    end_of_all = int(whole.makespan) if rates.makespan else FOREVER
    for machine in range(plant.machines):
        closing[machine] = FOREVER
    for place in range(len(tape.order) - 1, -1, -1):
        op = tape.order[unsigned(place)]
        own, step = ops[unsigned(op)], plant.steps[unsigned(op)]
        if step.fixed != NONE:
            closing[own.machine] = own.start
            continue
        needed, link = end_of_all, step.afters
        if step.completes:
            job = plant.jobs[unsigned(step.job)]
            needed = min(needed, own.kept if job.flow else max(own.kept, job.due))
        while link < plant.steps[unsigned(op + 1)].afters:
            needed, link = min(needed, ops[unsigned(plant.afters[unsigned(link)])].latest), link + 1
        own.needed, own.closes = needed - step.wait, closing[unsigned(own.machine)]
        own.latest = min(own.needed, own.closes) - (own.kept - step.wait - own.start)
        setup = own.start - own.opens if own.cause == MACHINE else 0
        closing[unsigned(own.machine)] = own.latest - setup


@inlined
def _choice_on(plant: Plant, op: int, machine: int) -> int:
    index = plant.steps[unsigned(op)].choices
    while index < plant.steps[unsigned(op + 1)].choices:
        if plant.choices[unsigned(index)].machine == machine:
            return int(index)
        index += 1
    return NONE


@inlined
def _overrun(own: Any, time: int, opens: int, closes: int) -> int:
    overrun: int = max(own.ready, opens) + time - min(own.needed, closes)
    return max(0, overrun)


@inlined
def refit(
    plant: Plant, tape: Tape, edit: Edit, op: int, rate: float, allowed: float, rng: Array
) -> None:
    """Go behind an operation on another machine, or exchange turns with it.

    It makes the first such move whose added work, and overrun at this ``rate``, are ``allowed``.
    """
    own, reach, choices = tape.ops[op], 2 * plant.machines, plant.choices
    first, last = max(0, own.place - reach), min(len(tape.order), own.place + reach + 1)
    for _ in range(_LOOKS):
        place = first + below(rng, last - first)
        met = tape.order[unsigned(place)]
        other = tape.ops[unsigned(met)]
        choice = _choice_on(plant, op, other.machine) if other.machine != own.machine else NONE
        if choice == NONE or plant.steps[unsigned(met)].fixed != NONE:
            continue
        time, ousted = choices[unsigned(choice)].time, NONE
        work = time - choices[unsigned(own.choice)].time
        overrun = _overrun(own, time, other.kept - plant.steps[unsigned(met)].wait, other.closes)
        if rate * overrun + tape.guide.work * work > allowed:
            overrun = _overrun(own, time, other.opens, other.closes)
            ousted = _choice_on(plant, met, own.machine)
            if ousted == NONE:
                continue
            time = choices[unsigned(ousted)].time
            work += time - choices[unsigned(other.choice)].time
            overrun = max(overrun, _overrun(other, time, own.opens, own.closes))
            if rate * overrun + tape.guide.work * work > allowed:
                continue
        home = own.place
        for _ in range(1 if ousted == NONE else 2):
            choose(tape, edit, op, choice)
            touch(edit, home, max(home, neighbour(tape, home, 1, tape.ops[op].machine)))
            shift(plant, tape, edit, op, place + (ousted == NONE and place < home))
            op, choice, place, home = met, ousted, home, other.place
        return
