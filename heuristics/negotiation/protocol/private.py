"""Runs the private protocol on an instance: deals each side its own data, and joins their plans."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chainsched.core.numbers import tidy
from chainsched.core.run import Run
from chainsched.heuristics.negotiation.ours import estimate as estimating
from chainsched.heuristics.negotiation.papers import strategies
from chainsched.heuristics.negotiation.papers.baseline import offer_baseline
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
from chainsched.problems.negotiation import Negotiation, NegotiationSolution
from chainsched.problems.negotiation.indexed import IndexedJobs

NegotiationRun = Run[NegotiationSolution]


def _negotiate(
    strategy: Callable[[Distributor, Run[Any], Any], None],
    instance: Negotiation,
    run: NegotiationRun,
    parameters: ProtocolParameters,
) -> None:
    jobs, rates = instance.jobs, instance.rates
    offer_baseline(IndexedJobs(instance), run)
    times = np.array([job.make for job in jobs], float)
    manufacturer = Manufacturer(times.tolist(), rates.manufacturer, parameters.rule)
    counterparty: Counterparty = manufacturer
    if stream := run.scratch.get("transcript"):
        counterparty = Transcript(manufacturer, [job.name for job in jobs], stream)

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


def estimate(
    instance: Negotiation, run: NegotiationRun, parameters: estimating.EstimateParameters
) -> None:
    _negotiate(estimating.estimate, instance, run, parameters)


def coevolution(
    instance: Negotiation, run: NegotiationRun, parameters: strategies.CoevolutionParameters
) -> None:
    _negotiate(strategies.coevolution, instance, run, parameters)


def ga(instance: Negotiation, run: NegotiationRun, parameters: strategies.GaParameters) -> None:
    _negotiate(strategies.ga, instance, run, parameters)


def pso(instance: Negotiation, run: NegotiationRun, parameters: strategies.PsoParameters) -> None:
    _negotiate(strategies.pso, instance, run, parameters)


def aco(instance: Negotiation, run: NegotiationRun, parameters: strategies.AcoParameters) -> None:
    _negotiate(strategies.aco, instance, run, parameters)
