"""Runs the private protocol on an instance: deals each side its own data, and joins their plans."""

from collections.abc import Callable
from typing import IO, Any

import numpy as np

from chainsched.core.numbers import tidy
from chainsched.core.run import Run
from chainsched.heuristics.negotiation.ours.baseline import offer_baseline
from chainsched.heuristics.negotiation.protocol.distributor import (
    Book,
    Distributor,
    Proposal,
    ProtocolParameters,
)
from chainsched.heuristics.negotiation.protocol.manufacturer import (
    Counterparty,
    Manufacturer,
    Transcript,
)
from chainsched.problems.negotiation import NegotiationSolution
from chainsched.problems.negotiation.indexed import IndexedJobs

Strategy = Callable[[Distributor, Run[Any], Any], None]


def negotiate(
    strategy: Strategy,
    indexed: IndexedJobs,
    run: Run[NegotiationSolution],
    parameters: ProtocolParameters,
    transcript: IO[str] | None = None,
) -> None:
    jobs, rates = indexed.instance.jobs, indexed.instance.rates
    offer_baseline(indexed, run)
    times = np.array([job.make for job in jobs], float)
    manufacturer = Manufacturer(times.tolist(), rates.manufacturer, parameters.rule)
    counterparty: Counterparty = manufacturer
    if transcript:
        counterparty = Transcript(manufacturer, [job.name for job in jobs], transcript)

    def join(proposal: Proposal) -> NegotiationSolution:
        order = manufacturer.sequence(proposal.deadlines)
        assert order is not None
        begun = np.append(0, np.cumsum(times[order])[:-1])[np.argsort(order)]
        rows = [
            {"job": job.name, "make_start": tidy(first), "distribute_start": tidy(second)}
            for job, first, second in zip(
                jobs, begun.tolist(), proposal.starts.tolist(), strict=True
            )
        ]
        return NegotiationSolution.parse({"jobs": rows})

    def offer(proposal: Proposal) -> None:
        run.offer(proposal.cost, lambda: join(proposal))

    columns = [(job.distribute, job.due, rates.distributor * job.weight) for job in jobs]
    distributor = Distributor(
        Book(*np.array(columns, float).T.copy()), counterparty, parameters, offer
    )
    strategy(distributor, run, parameters)
    best = distributor.best and tidy(distributor.best.cost)
    run.details.update(
        requests=distributor.requests, refusals=distributor.refusals, best_proposal=best
    )
