"""The distributor's side of the private protocol. It sees only a `Counterparty`."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from chainsched.core.numbers import Array
from chainsched.heuristics.negotiation.protocol.manufacturer import Counterparty
from chainsched.problems.negotiation.deal import DealParameters


class ProtocolParameters(DealParameters):
    rule: Literal["smith", "dds"] = Field(
        default="smith", description="the manufacturer's: smith or dds"
    )
    evaluation: Literal["pipelined", "literal"] = Field(
        default="pipelined", description="pipelined, or literal: the two stages never overlap"
    )
    estimate: Literal["baseline", "distribute"] = Field(
        default="baseline",
        description="baseline: the exact making times, from its dates; or distribute times",
    )
    xi: float = Field(
        default=1.0, gt=0, le=100, description="the factor ξ on the estimated making times"
    )


class Book(NamedTuple):
    """The distributor's own data, by job. ``weight`` includes its rate."""

    distribute: Array
    due: Array
    weight: Array


class Proposal(NamedTuple):
    """Deadlines that were quoted for, the distributor's starts, and the joint cost."""

    deadlines: Array
    starts: Array
    cost: float


class Distributor:
    """Turns orders of the jobs into requests, and keeps the best proposal that was accepted."""

    def __init__(
        self,
        book: Book,
        manufacturer: Counterparty,
        parameters: ProtocolParameters,
        on_best: Callable[[Proposal], None] = lambda proposal: None,
    ) -> None:
        self.book, self._manufacturer, self._on_best = book, manufacturer, on_best
        self._literal = parameters.evaluation == "literal"
        self.best: Proposal | None = None
        self.requests = self.refusals = 0

        self.dates = manufacturer.baseline_dates()
        self.baseline_quote = self._ask(self.dates) or 0.0
        order = np.argsort(self.dates, kind="stable")
        gaps = np.diff(self.dates[order], prepend=0)[np.argsort(order)]
        self.estimates = parameters.xi * (
            gaps if parameters.estimate == "baseline" else book.distribute
        )
        """The paper's η."""
        horizon = self.dates.max() + self.estimates.sum() + book.distribute.sum()
        self._refused_cost = 2 * len(order) * self.baseline_quote + book.weight.sum() * horizon + 1

    def _ask(self, deadlines: Array) -> float | None:
        quote = self._manufacturer.quote(deadlines)
        self.requests += 1
        self.refusals += quote is None
        return quote

    def starts(self, order: Array, arrivals: Array) -> Array:
        """Each job's start, given the order of sending and each job's arrival."""
        times = self.book.distribute[order]
        ahead = np.cumsum(times) - times
        if self._literal:
            begun = np.cumsum(self.estimates[order]) + ahead
        else:
            begun = ahead + np.maximum.accumulate(arrivals[order] - ahead)
        starts = np.empty(len(order))
        starts[order] = begun
        return starts

    def cost(self, sequence: Sequence[int]) -> float:
        """The paper's evaluation of one order. A refused order costs more than any accepted one."""
        order = np.array(sequence)
        arrivals = np.empty(len(order))
        arrivals[order] = np.cumsum(self.estimates[order])
        starts = self.starts(order, arrivals)
        return self.propose(starts, starts)

    def propose(self, deadlines: Array, starts: Array) -> float:
        quote = self._ask(deadlines)
        if quote is None:
            return float(self._refused_cost)
        book = self.book
        cost = quote + float(
            (book.weight * np.maximum(0, starts + book.distribute - book.due)).sum()
        )
        if cost < (self.best.cost if self.best else math.inf):
            self.best = Proposal(deadlines, starts, cost)
            self._on_best(self.best)
        return cost
