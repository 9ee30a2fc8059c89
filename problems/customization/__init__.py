"""Orders as graphs of tasks, with a choice of resource, holding costs and due dates."""

from chainsched.problems.base import Problem
from chainsched.problems.customization.bounds import lower_bound, objective_step
from chainsched.problems.customization.checker import check
from chainsched.problems.customization.generator import CustomizationSizes, generate
from chainsched.problems.customization.indexed import IndexedOrders
from chainsched.problems.customization.instance import (
    Customization,
    Option,
    Order,
    Task,
    Weights,
    notice,
)
from chainsched.problems.customization.solution import CustomizationSolution, ScheduledTask

__all__ = [
    "PROBLEM",
    "Customization",
    "CustomizationSolution",
    "Option",
    "Order",
    "ScheduledTask",
    "Task",
    "Weights",
]

PROBLEM = Problem(
    "customization",
    Customization,
    CustomizationSolution,
    check,
    IndexedOrders,
    lower_bound,
    objective_step,
    CustomizationSizes,
    generate,
    notice=notice,
)
