"""Shops made of cells of identical machines: job, flexible job, hybrid flow and open shops."""

from chainsched.problems.base import Problem
from chainsched.problems.shop.bounds import lower_bound, objective_step
from chainsched.problems.shop.checker import check
from chainsched.problems.shop.generator import ShopSizes, generate
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.instance import Job, Operation, Shop
from chainsched.problems.shop.solution import ScheduledOperation, ShopSolution

__all__ = ["PROBLEM", "Job", "Operation", "ScheduledOperation", "Shop", "ShopSolution"]

PROBLEM = Problem(
    "shop", Shop, ShopSolution, check, IndexedShop, lower_bound, objective_step, ShopSizes, generate
)
