"""The methods for multiplant."""

from chainsched.catalog.entry import Entry, Method, general, on_cpsat
from chainsched.formulations.cpsat.method import cpsat
from chainsched.formulations.multiplant import exact, whole_model
from chainsched.heuristics.multiplant.decoder import MultiplantDecoder
from chainsched.heuristics.multiplant.ours.search import search
from chainsched.heuristics.multiplant.papers.fuzzy_ga import fuzzy_ga
from chainsched.hybrid.multiplant import auto, lns, refute
from chainsched.problems.multiplant import MultiplantSolution
from chainsched.problems.multiplant.indexed import IndexedPlants

ENTRY = Entry[IndexedPlants, MultiplantSolution](
    (
        *general(auto, exact, search, lns),
        Method("refute", refute, "our prover alone: branch and bound on a network of the plans"),
        on_cpsat(cpsat),
        Method("fuzzy-ga", fuzzy_ga, "paper D's GA with fuzzy decisions"),
    ),
    model=whole_model,
    decoder=MultiplantDecoder,
)
