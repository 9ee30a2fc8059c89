"""The shop's Lagrangian bound, with multipliers at each supplier. A job takes the cheapest."""

import sys
from typing import Any

import numpy as np

from chainsched.bounds.share import borrowed_core
from chainsched.bounds.shop.lagrangian import refute_makespans
from chainsched.core.run import Run
from chainsched.problems.suppliers.network import Network


def raise_bound(network: Network, run: Run[Any]) -> None:
    """The run's solution limits the trials."""
    shop = network.pooled
    suppliers = network.instance.suppliers.values()
    listed = [[sizes.get(cell, 0) for cell in shop.cell_names] for sizes in suppliers]
    machines = np.minimum(listed, shop.cell_size)
    with borrowed_core(run) as phase:
        refute_makespans(shop, machines, phase, phase.budget.iterations or sys.maxsize)
