"""Lower bounds on the largest makespan that take no solver."""

import math
from fractions import Fraction

import numpy as np

from chainsched.problems.shop.bounds import bound_in_ticks
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.instance import time_scale
from chainsched.problems.suppliers.instance import Suppliers
from chainsched.problems.suppliers.network import Network

# More raise the bound a little, and delay every method.
_MOST_STEPS = 300
_MOST_WORK = 10_000_000


def objective_step(instance: Suppliers) -> Fraction:
    return time_scale(instance.jobs).step


def lower_bound(network: Network) -> float:
    instance, shop = network.instance, network.pooled
    return shop.scale.units(max(bound_in_ticks(shop), _weighted_loads(instance, shop)))


def _weighted_loads(instance: Suppliers, shop: IndexedShop) -> int:
    """The makespan is at least any weighted mean of the cells' spans, at all suppliers.

    Each job's cheapest supplier is found alone, and the weights move toward the longest spans.
    """
    machines = np.array(
        [[cells.get(name, 0) for name in shop.cell_names] for cells in instance.suppliers.values()]
    )
    first, cell, time = shop.options.first[:-1], shop.options.cell, shop.options.time.astype(float)
    operation = np.repeat(np.arange(shop.operations), np.diff(shop.options.first))
    steps = min(_MOST_STEPS, _MOST_WORK // (len(machines) * len(cell)))
    if not steps:
        return 0
    present, job = machines > 0, np.array(shop.job_of)[operation]
    share = time / np.maximum(1, machines[:, cell])
    idle = np.zeros(len(shop.cell_names))
    for waits in (shop.heads, shop.tails):
        least = np.full(len(idle), np.inf)
        np.minimum.at(least, cell, np.array(waits)[operation])
        idle += np.nan_to_num(least, posinf=0)

    scores, best = np.where(present, 0, -np.inf), 0.0
    for step in range(1, steps + 1):
        weights = np.exp(scores - scores.max())
        weights /= weights.sum()
        weighted = np.where(present[:, cell], weights[:, cell] * share, np.inf)
        by_operation = np.minimum.reduceat(weighted, first, axis=1)
        by_job = np.add.reduceat(by_operation, shop.job_first[:-1], axis=1)
        best = max(best, by_job.min(axis=0).sum() + (weights * idle).sum())
        supplier = by_job.argmin(axis=0)[job]
        options = np.arange(len(cell))
        taken = weighted[supplier, options] == by_operation[supplier, operation]
        spans = np.tile(idle, (len(machines), 1))
        np.add.at(spans, (supplier[taken], cell[taken]), share[supplier, options][taken])
        scores += spans / max(1, spans.max()) / step**0.5
    return math.ceil(best * (1 - 1e-9))
