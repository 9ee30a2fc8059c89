"""The methods for suppliers."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar

from chainsched.catalog.entry import Entry, Method, general, on_cpsat
from chainsched.formulations.suppliers import whole_model
from chainsched.heuristics.suppliers.decoder import SuppliersDecoder
from chainsched.heuristics.suppliers.ours.balance import describe
from chainsched.heuristics.suppliers.ours.search import search
from chainsched.heuristics.suppliers.papers.rebalance import rebalance
from chainsched.hybrid import cpsat
from chainsched.hybrid.suppliers import auto, exact, lns, refute
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network
from chainsched.problems.tasks.features import declared, first_taking

R = TypeVar("R")


def _checking(owner: str, part: Callable[..., R]) -> Callable[..., R]:
    """Refuses, in the user's words, the features that the part has not declared."""

    @functools.wraps(part, updated=())
    def checked(network: Network, *more: Any, **named: Any) -> R:
        return first_taking([part], network, owner)(network, *more, **named)

    vars(checked)["features"] = declared(part)
    return checked


_METHODS: tuple[Method[Network, SuppliersSolution], ...] = (
    *general(auto, exact, search, lns),
    on_cpsat(cpsat.suppliers),
    Method("refute", refute, "our own prover: rule out each assignment of jobs to suppliers"),
    Method("rebalance", rebalance, "paper A's loop: move jobs away from the slowest supplier"),
)

ENTRY = Entry[Network, SuppliersSolution](
    tuple(
        dataclasses.replace(method, function=_checking(method.name, method.function))
        for method in _METHODS
    ),
    model=_checking("the exact model", whole_model),
    decoder=_checking("the decoder", SuppliersDecoder),
    describe=describe,
)
