"""Looks along the list for the operations that one competes with."""

from chainsched.heuristics.shop.ours.floor.plant import NONE, Plant
from chainsched.heuristics.shop.ours.floor.tape import Tape
from chainsched.kernels.jit import inlined, unsigned

SIGHT = 600
"""How far a look goes. Further finds rarer machines, and makes dearer moves."""


@inlined
def share_a_crew(plant: Plant, one: int, two: int) -> bool:
    for first in range(plant.steps[one].needs, plant.steps[one + 1].needs):
        for second in range(plant.steps[two].needs, plant.steps[two + 1].needs):
            if plant.needs[first].slot == plant.needs[second].slot:
                return True
    return False


@inlined
def _end_of_sight(tape: Tape, place: int, way: int) -> int:
    return min(len(tape.order), place + SIGHT) if way > 0 else max(-1, place - SIGHT)


@inlined
def neighbour(tape: Tape, place: int, way: int, machine: int) -> int:
    """The next place in one direction that is on the machine, or `NONE`."""
    stop, other = _end_of_sight(tape, place, way), place + way
    while other != stop:
        if tape.ops[unsigned(tape.order[unsigned(other)])].machine == machine:
            return other
        other += way
    return NONE


@inlined
def rival(plant: Plant, tape: Tape, op: int, place: int, way: int) -> int:
    """The next place in one direction that shares a crew with the operation, or `NONE`."""
    stop, other = _end_of_sight(tape, place, way), place + way
    while other != stop:
        if share_a_crew(plant, op, tape.order[other]):
            return other
        other += way
    return NONE
