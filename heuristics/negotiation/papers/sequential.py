"""Paper E's case without negotiation."""

from chainsched.core.run import Run
from chainsched.heuristics.negotiation.ours.baseline import offer_baseline
from chainsched.problems.negotiation import NegotiationSolution
from chainsched.problems.negotiation.deal import DealParameters
from chainsched.problems.negotiation.indexed import IndexedJobs


def sequential(
    jobs: IndexedJobs, run: Run[NegotiationSolution], parameters: DealParameters
) -> None:
    """The manufacturer runs shortest job first; the distributor then solves 1|r|ΣwT."""
    offer_baseline(jobs, run, share=1.0)
