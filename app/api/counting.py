"""Holds a plug-in to a budget in evaluations, through the decoders that it asks for."""

import math
from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any

from chainsched.core.budget import Budget
from chainsched.heuristics.decoder import Decoder
from chainsched.problems.base import Instance


class EvaluationsSpent(BaseException):
    """Ends the plug-in. Like Ctrl-C, it passes an ``except Exception``."""


class Tally:
    """Keeps the best permutation of the run's instance, which counts even if none is returned."""

    def __init__(self, budget: Budget, instance: Instance, cutoff: float) -> None:
        self.budget, self.instance, self._cutoff = budget, instance, cutoff
        self._least = math.inf
        self._best: tuple[Decoder[Any], list[int]] | None = None

    def note(self, decoder: Decoder[Any], permutation: Sequence[int], cost: float) -> None:
        if cost < self._least and self.budget.elapsed <= self._cutoff:
            self._least, self._best = cost, (decoder, list(permutation))

    def best_solution(self) -> Any:
        return self._best and self._best[0].solution(self._best[1])


current_tally: ContextVar[Tally | None] = ContextVar("tally", default=None)


class CountedDecoder(Decoder[Any]):
    def __init__(self, decoder: Decoder[Any], instance: Instance, tally: Tally) -> None:
        self._decoder, self._tally, self.length = decoder, tally, decoder.length
        self._of_the_run = instance == tally.instance

    def cost(self, permutation: Sequence[int]) -> float:
        if self._tally.budget.spent:
            raise EvaluationsSpent
        cost = self._decoder.cost(permutation)
        self._tally.budget.count()
        if self._of_the_run:
            self._tally.note(self._decoder, permutation, cost)
        return cost

    def solution(self, permutation: Sequence[int]) -> Any:
        return self._decoder.solution(permutation)
