"""A manufacturer and a distributor, each with one machine and its own sequence."""

from chainsched.problems.base import Problem
from chainsched.problems.negotiation.bounds import lower_bound, objective_step
from chainsched.problems.negotiation.checker import check
from chainsched.problems.negotiation.generator import NegotiationSizes, generate
from chainsched.problems.negotiation.indexed import IndexedJobs
from chainsched.problems.negotiation.instance import Job, Negotiation, Rates
from chainsched.problems.negotiation.solution import NegotiationSolution, ScheduledJob

__all__ = ["PROBLEM", "Job", "Negotiation", "NegotiationSolution", "Rates", "ScheduledJob"]

PROBLEM = Problem(
    "negotiation",
    Negotiation,
    NegotiationSolution,
    check,
    IndexedJobs,
    lower_bound,
    objective_step,
    NegotiationSizes,
    generate,
)
