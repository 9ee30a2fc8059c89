"""The methods for negotiation."""

from functools import partial

from chainsched.catalog.entry import Entry, Method, general, on_cpsat
from chainsched.formulations.negotiation import whole_model
from chainsched.heuristics.negotiation.decoder import NegotiationDecoder
from chainsched.heuristics.negotiation.ours.baseline import describe
from chainsched.heuristics.negotiation.ours.estimate import estimate
from chainsched.heuristics.negotiation.ours.search import search
from chainsched.heuristics.negotiation.papers.sequential import sequential
from chainsched.heuristics.negotiation.papers.strategies import aco, coevolution, ga, pso
from chainsched.heuristics.negotiation.private import Strategy, negotiate
from chainsched.hybrid import cpsat
from chainsched.hybrid.negotiation import auto, exact, lns, refute
from chainsched.problems.negotiation import NegotiationSolution
from chainsched.problems.negotiation.indexed import IndexedJobs


def _private(strategy: Strategy, summary: str) -> Method[IndexedJobs, NegotiationSolution]:
    function = partial(negotiate, strategy)
    return Method(strategy.__name__, function, f"{summary}, by quotes", strategy)


ENTRY = Entry[IndexedJobs, NegotiationSolution](
    (
        *general(auto, exact, search, lns),
        on_cpsat(cpsat.negotiation),
        Method("refute", refute, "our prover alone: a dynamic programme with Lagrangian bounds"),
        Method("sequential", sequential, "no negotiation: each side schedules for itself"),
        _private(estimate, "the distributor plans on making times that the baseline reveals"),
        _private(coevolution, "paper E's competing populations"),
        _private(ga, "a genetic algorithm"),
        _private(pso, "a particle swarm"),
        _private(aco, "an ant colony"),
    ),
    model=whole_model,
    decoder=NegotiationDecoder,
    describe=describe,
)
