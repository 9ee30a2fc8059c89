"""`cpsat` for the two problems whose results need more than the model's solution."""

from chainsched.core.run import Run
from chainsched.formulations.cpsat.method import CpSatParameters, solve_whole
from chainsched.formulations.cpsat.runner import prepare_solver
from chainsched.problems.negotiation import NegotiationSolution
from chainsched.problems.negotiation.deal import DealParameters
from chainsched.problems.negotiation.indexed import IndexedJobs
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network
from chainsched.problems.tasks.features import takes


class NegotiationParameters(CpSatParameters, DealParameters):
    pass


@takes("permutation")
def suppliers(network: Network, run: Run[SuppliersSolution], parameters: CpSatParameters) -> None:
    """CP-SAT decides the makespan. It cannot rank imbalances, since it may idle to look even."""
    # Imported here so that neither problem loads the other's kernels.
    from chainsched.heuristics.suppliers.ours.balance import balance

    solve_whole(network, run, parameters.options)
    if run.best.closed:
        balance(network, run)


def negotiation(
    jobs: IndexedJobs, run: Run[NegotiationSolution], parameters: NegotiationParameters
) -> None:
    from chainsched.heuristics.negotiation.ours.baseline import offer_baseline

    prepare_solver()
    run.submit(jobs.to_solution(jobs.first_sequences()))
    offer_baseline(jobs, run)
    solve_whole(jobs, run, parameters.options)
