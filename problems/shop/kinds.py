"""A plain shop and a shop floor are one problem, with two indexed forms."""

from collections.abc import Callable
from fractions import Fraction

from chainsched.core.numbers import NO_STEP
from chainsched.core.verdict import Verdict
from chainsched.problems.shop import bounds, checker
from chainsched.problems.shop.floor import bounds as floor_bounds
from chainsched.problems.shop.floor import checker as floor_checker
from chainsched.problems.shop.floor import costs, infeasibility
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.solution import ShopSolution
from chainsched.problems.tasks.features import can_take, first_taking

Indexed = IndexedShop | IndexedFloor


def index(shop: Shop) -> Indexed:
    return IndexedShop(shop) if shop.is_plain() else IndexedFloor(shop)


def check(shop: Shop, solution: ShopSolution) -> Verdict:
    return first_taking((checker.check, floor_checker.check), shop, "the checker")(shop, solution)


def lower_bound(shop: Indexed) -> float:
    """With a feature that no bound takes, all that is known is that no cost is negative."""
    known: tuple[Callable[..., float], ...] = bounds.lower_bound, floor_bounds.lower_bound
    return next((bound(shop) for bound in known if can_take(bound, shop)), 0)


def objective_step(shop: Shop) -> Fraction:
    known = bounds.objective_step, costs.objective_step
    return next((step(shop) for step in known if can_take(step, shop)), NO_STEP)


def find_infeasibility(shop: Shop) -> str | None:
    find = infeasibility.find_infeasibility
    return find(shop) if can_take(find, shop) else None
