"""The shop's Lagrangian bound, with multipliers at each supplier. A job takes the cheapest."""

import sys
from typing import Any

from chainsched.bounds.share import borrowed_core
from chainsched.bounds.shop.lagrangian import refute_makespans
from chainsched.core.run import Run
from chainsched.problems.suppliers.network import Network


def raise_bound(network: Network, run: Run[Any]) -> None:
    """The run's solution limits the trials."""
    with borrowed_core(run) as phase:
        steps = phase.budget.iterations or sys.maxsize
        refute_makespans(network.pooled, network.machines, phase, steps)
