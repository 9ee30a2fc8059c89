"""Our strategy for the distributor in the private protocol."""

import math
import threading
from typing import Any

from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.negotiation.ours.operators import evolve_sequences
from chainsched.heuristics.negotiation.protocol.distributor import Distributor, ProtocolParameters
from chainsched.problems.negotiation.indexed import Arrays, SequencedJobs, Sequences


class EstimateParameters(SearchParameters, ProtocolParameters):
    pass


def estimate(distributor: Distributor, run: Run[Any], parameters: EstimateParameters) -> None:
    """Search on a model of the manufacturer, and ask for a quote for each better plan."""
    rate = distributor.baseline_quote / (float(distributor.dates.sum()) or 1.0)
    model = SequencedJobs(Arrays(distributor.estimates, *distributor.book, rate))
    lowest, lock = math.inf, threading.Lock()

    def ask(plan: Individual[Sequences]) -> None:
        nonlocal lowest
        with lock:
            if plan.cost < lowest:
                lowest = plan.cost
                arrivals = model.ends(plan.genome)[0]
                starts = distributor.starts(plan.genome.sending, arrivals)
                distributor.propose(starts, starts)

    evolve_sequences(model, run, parameters, model.first_sequences(), ask)
