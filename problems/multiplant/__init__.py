"""Orders placed in plants and periods, under earliness and tardiness costs."""

from chainsched.problems.base import Problem
from chainsched.problems.multiplant.bounds import lower_bound, objective_step
from chainsched.problems.multiplant.checker import check
from chainsched.problems.multiplant.generator import MultiplantSizes, generate
from chainsched.problems.multiplant.indexed import IndexedPlants
from chainsched.problems.multiplant.infeasibility import find_infeasibility
from chainsched.problems.multiplant.instance import Multiplant, Option, Order, Rates
from chainsched.problems.multiplant.solution import MultiplantSolution, PlannedOrder

__all__ = [
    "PROBLEM",
    "Multiplant",
    "MultiplantSolution",
    "Option",
    "Order",
    "PlannedOrder",
    "Rates",
]

PROBLEM = Problem(
    "multiplant",
    Multiplant,
    MultiplantSolution,
    check,
    IndexedPlants,
    lower_bound,
    objective_step,
    MultiplantSizes,
    generate,
    find_infeasibility,
)
