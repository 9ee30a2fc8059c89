"""Shops made of cells of identical machines: job, flexible job, hybrid flow and open shops."""

from chainsched.problems.base import Problem
from chainsched.problems.shop import kinds
from chainsched.problems.shop.clock import Clock
from chainsched.problems.shop.generator import ShopSizes, generate
from chainsched.problems.shop.instance import Shop, notice
from chainsched.problems.shop.parts import (
    Changeover,
    Downtime,
    Fixed,
    Job,
    Link,
    Mode,
    Operation,
    Pin,
    Shift,
)
from chainsched.problems.shop.presenting import present
from chainsched.problems.shop.solution import ScheduledOperation, ShopSolution

__all__ = [
    "PROBLEM",
    "Changeover",
    "Clock",
    "Downtime",
    "Fixed",
    "Job",
    "Link",
    "Mode",
    "Operation",
    "Pin",
    "ScheduledOperation",
    "Shift",
    "Shop",
    "ShopSolution",
]

PROBLEM = Problem(
    "shop",
    Shop,
    ShopSolution,
    kinds.check,
    kinds.index,
    kinds.lower_bound,
    kinds.objective_step,
    ShopSizes,
    generate,
    kinds.find_infeasibility,
    notice,
    present,
)
