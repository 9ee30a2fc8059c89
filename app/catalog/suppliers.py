"""The methods for suppliers."""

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

ENTRY = Entry[Network, SuppliersSolution](
    (
        *general(auto, exact, search, lns),
        on_cpsat(cpsat.suppliers),
        Method("refute", refute, "our own prover: rule out each assignment of jobs to suppliers"),
        Method("rebalance", rebalance, "paper A's loop: move jobs away from the slowest supplier"),
    ),
    model=whole_model,
    decoder=SuppliersDecoder,
    describe=describe,
)
