"""The shop's priced bound, with prices at every supplier and each job going to the cheapest."""

import math
import sys
from typing import Any

import numpy as np

from chainsched.bounds.share import borrowed_core
from chainsched.bounds.shop.prices import refute_makespans
from chainsched.core.run import Run
from chainsched.problems.suppliers.network import Network

_POLL_SECONDS = 0.05


def raise_bound(network: Network, run: Run[Any]) -> None:
    """Waits for the search's first solution, whose makespan limits the trials."""
    while math.isinf(run.best.objective) and not (run.finished() or run.budget.repeatable):
        run.wait(_POLL_SECONDS)
    if run.finished():
        return
    shop = network.pooled
    suppliers = network.instance.suppliers.values()
    listed = [[own.get(cell, 0) for cell in shop.cell_names] for own in suppliers]
    machines = np.minimum(listed, shop.cell_size)
    with borrowed_core(run) as phase:
        refute_makespans(shop, machines, phase, phase.budget.iterations or sys.maxsize)
