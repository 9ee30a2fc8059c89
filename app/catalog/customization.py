"""The methods for customization."""

from chainsched.catalog.entry import Entry, Method, general, on_cpsat, paper_b
from chainsched.formulations.cpsat.method import cpsat
from chainsched.formulations.customization import exact, whole_model
from chainsched.heuristics.customization.decoder import CustomizationDecoder
from chainsched.heuristics.customization.ours.search import search
from chainsched.heuristics.customization.papers.swarms import ga, ga_pso, pso
from chainsched.hybrid.customization import auto, lns
from chainsched.hybrid.order_provers import refute
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders

ENTRY = Entry[IndexedOrders, CustomizationSolution](
    (
        *general(auto, exact, search, lns),
        on_cpsat(cpsat),
        Method("refute", refute, "our provers alone: learnt clauses, and branch and bound"),
        *paper_b(ga, pso, ga_pso),
    ),
    model=whole_model,
    decoder=CustomizationDecoder,
)
