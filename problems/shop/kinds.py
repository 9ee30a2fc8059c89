"""A plain shop and a shop floor are one problem, with two indexed forms."""

from fractions import Fraction

from chainsched.core.verdict import Verdict
from chainsched.problems.shop import bounds, checker
from chainsched.problems.shop.floor import bounds as floor_bounds
from chainsched.problems.shop.floor import checker as floor_checker
from chainsched.problems.shop.floor import costs
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.solution import ShopSolution

Indexed = IndexedShop | IndexedFloor


def index(shop: Shop) -> Indexed:
    return IndexedShop(shop) if shop.is_plain() else IndexedFloor(shop)


def check(shop: Shop, solution: ShopSolution) -> Verdict:
    return checker.check(shop, solution) if shop.is_plain() else floor_checker.check(shop, solution)


def lower_bound(shop: Indexed) -> float:
    if isinstance(shop, IndexedShop):
        return bounds.lower_bound(shop)
    return floor_bounds.lower_bound(shop)


def objective_step(shop: Shop) -> Fraction:
    return bounds.objective_step(shop) if shop.is_plain() else costs.objective_step(shop)
