"""Looks along the list for the operations that one competes with."""

from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.problem_data import NONE, ProblemData
from chainsched.kernels.jit import inlined, unsigned


@inlined
def share_a_crew(problem: ProblemData, one: int, two: int) -> bool:
    """Of two choices."""
    for first in range(problem.choices[one].needs, problem.choices[one].last_need):
        for second in range(problem.choices[two].needs, problem.choices[two].last_need):
            if problem.needs[first].slot == problem.needs[second].slot:
                return True
    return False


@inlined
def _end_of_sight(activities: ActivityList, place: int, way: int) -> int:
    return max(-1, min(len(activities.order), place + way * activities.sight))


@inlined
def neighbour(activities: ActivityList, place: int, way: int, machine: int) -> int:
    """The next place in one direction that is on the machine, or `NONE`."""
    stop, other = _end_of_sight(activities, place, way), place + way
    while other != stop:
        if activities.ops[unsigned(activities.order[unsigned(other)])].machine == machine:
            return other
        other += way
    return NONE


@inlined
def rival(problem: ProblemData, activities: ActivityList, choice: int, place: int, way: int) -> int:
    """The next place in one direction that shares a crew with the choice, or `NONE`."""
    stop, other = _end_of_sight(activities, place, way), place + way
    while other != stop:
        if share_a_crew(problem, choice, activities.ops[activities.order[other]].choice):
            return other
        other += way
    return NONE
