"""Turns one order of the jobs into both sides' schedules."""

from collections.abc import Sequence

from chainsched.heuristics.decoder import Decoder
from chainsched.problems.negotiation import NegotiationSolution
from chainsched.problems.negotiation.indexed import IndexedJobs, Sequences


class NegotiationDecoder(Decoder[NegotiationSolution]):
    """Both sides take the jobs in the given order."""

    def __init__(self, jobs: IndexedJobs) -> None:
        self.jobs = jobs
        self.length = jobs.count

    def _sequences(self, permutation: Sequence[int]) -> Sequences:
        order = self.checked(permutation)
        return Sequences(order, order)

    def cost(self, permutation: Sequence[int]) -> float:
        return self.jobs.cost(self._sequences(permutation))

    def solution(self, permutation: Sequence[int]) -> NegotiationSolution:
        return self.jobs.to_solution(self._sequences(permutation))
