"""A lower bound from pooling the suppliers' machines in one shop."""

from chainsched.problems.shop import Shop, bounds
from chainsched.problems.suppliers.instance import Suppliers


def pooled_shop(instance: Suppliers) -> Shop:
    """The relaxation in which a job may change supplier between operations."""
    cells = instance.pooled_cells()
    return Shop.model_construct(routing=instance.routing, cells=cells, jobs=instance.jobs)


def lower_bound(instance: Suppliers) -> float:
    return bounds.lower_bound(pooled_shop(instance))
