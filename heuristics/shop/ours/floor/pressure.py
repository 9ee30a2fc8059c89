"""Traces what each tick of delay costs back along the critical paths of the jobs that cost."""

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.neighbours import share_a_crew
from chainsched.heuristics.shop.ours.floor.placing import CREW, MACHINE
from chainsched.heuristics.shop.ours.floor.plant import NONE, Plant
from chainsched.heuristics.shop.ours.floor.tape import Tape
from chainsched.kernels.jit import inlined, unsigned

# How far back to look for the operation that held a crew. Further finds more, and costs more.
_LOOK_BACK = 200
# Marks a path as critical whose delay alone need cost nothing.
_TOKEN = 1e-9


@inlined
def _crew_holder(plant: Plant, tape: Tape, place: int) -> int:
    """The operation of the same crew that ended last before this one started."""
    op, holder, latest, seen = tape.order[place], len(tape.ops) - 1, -1, 0
    need = plant.needs[plant.steps[op].needs]
    for earlier in range(place - 1, max(-1, place - _LOOK_BACK), -1):
        other = tape.order[earlier]
        if share_a_crew(plant, op, other):
            end, seen = tape.ops[other].kept - plant.steps[other].wait, seen + 1
            if latest < end <= tape.ops[op].start:
                holder, latest = other, end
            if latest == tape.ops[op].start or seen > 2 * (need.last_slot - need.slot):
                break
    return holder


@inlined
def _latest_before(plant: Plant, tape: Tape, op: int) -> int:
    step = plant.steps[unsigned(op)]
    latest: int = step.before
    for index in range(step.befores + 1, plant.steps[unsigned(op + 1)].befores):
        if tape.ops[plant.befores[index]].kept > tape.ops[latest].kept:
            latest = plant.befores[index]
    return latest if tape.ops[unsigned(latest)].kept >= step.release else len(tape.ops) - 1


@inlined
def find_critical(plant: Plant, tape: Tape, waiting: Array, critical: Array) -> tuple[int, float]:
    """List the operations under pressure. Returns their number and their mean pressure.

    ``waiting`` is work space.
    """
    ops, nobody, whole = tape.ops, len(tape.ops) - 1, tape.ahead[len(tape.ahead) - 1]
    for op in range(len(ops)):
        ops[unsigned(op)].pressure = 0.0
    for machine in range(plant.machines):
        waiting[machine] = nobody
    count, longest, latest = 0, plant.rates.makespan, plant.rates.max_tardiness
    total = highest = 0.0
    for place in range(len(tape.order) - 1, -1, -1):
        op = tape.order[unsigned(place)]
        own, step = ops[unsigned(op)], plant.steps[unsigned(op)]
        behind, waiting[unsigned(own.machine)] = ops[waiting[unsigned(own.machine)]], nobody
        own.blocker, pressed = nobody, behind.cause == MACHINE
        if step.fixed != NONE:
            continue
        if pressed:
            own.pressure, behind.blocker = own.pressure + behind.pressure, op
        if step.completes and not (plant.open and _followed(plant, tape, op)):
            job = plant.jobs[unsigned(step.job)]
            own.pressure += job.flow + (job.tardiness if own.kept > job.due else 0.0)
            if own.kept == whole.makespan:
                own.pressure, longest = own.pressure + longest, longest * _TOKEN
            if own.kept > job.due:
                own.pressure += _TOKEN * job.late
                if job.weight * (own.kept - job.due) == whole.worst:
                    own.pressure, latest = own.pressure + latest * job.weight, latest * _TOKEN
        if own.pressure > 0:
            critical[unsigned(count)], count = op, count + 1
            total, highest = total + own.pressure, max(highest, own.pressure)
            if own.cause == MACHINE:
                waiting[unsigned(own.machine)] = op
            else:
                held = own.cause == CREW
                own.blocker = (
                    _crew_holder(plant, tape, place) if held else _latest_before(plant, tape, op)
                )
                ops[unsigned(own.blocker)].pressure += own.pressure
    felt = 0
    for index in range(count):
        felt += ops[unsigned(critical[unsigned(index)])].pressure > highest * _TOKEN**0.5
    return count, total / max(1, felt)


@inlined
def _followed(plant: Plant, tape: Tape, op: int) -> bool:
    """Whether another operation of an open job comes later in the list."""
    job, last = plant.jobs[plant.steps[op].job], 0
    for other in range(job.first, job.last):
        last = max(last, tape.ops[other].place)
    return bool(last > tape.ops[op].place)
