"""Paper A's loop: schedule each supplier, and move jobs from the slowest until they balance."""

from collections.abc import Iterable
from typing import Any

from pydantic import Field

from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.heuristics.shop.papers.two_layer_ga import TwoLayerParameters, TwoLayers
from chainsched.heuristics.suppliers.ours.balance import offer
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network, Plan, Share


class RebalanceParameters(TwoLayerParameters):
    trials: int = Field(default=12, ge=1, description="transfers tried before the loop gives up")


def rebalance(
    network: Network, run: Run[SuppliersSolution], parameters: RebalanceParameters
) -> None:
    """The paper does not say which job moves. Here it is the first that helps, trying the fastest
    taker first, and jobs in order of how well their work would close the gap."""

    def schedule(supplier: int, jobs: Iterable[int]) -> Share:
        listed = tuple(sorted(jobs))
        shop = network.shop(supplier, listed)
        if not listed:
            return Share(listed, shop, None)
        # Each GA keeps its own generations and runs on, whatever is known about the whole.
        budget = Budget(run.budget.remaining, None if parameters.generations else 35, 1, run.budget)
        aside: Run[Any] = Run.begin(budget, run.draw_seed(), run.check)
        layers = TwoLayers(shop)
        return Share(
            listed, shop, layers.decode(layers.evolve(aside, parameters, lambda best: None).best)
        )

    plan = [schedule(s, jobs) for s, jobs in enumerate(network.first_assignment(keep_homes=True))]
    offer(network, plan, run)
    steps: list[dict[str, Any]] = []
    run.details.update(before=network.describe(plan), steps=steps)
    while network.rank(plan)[1] >= network.instance.tolerance and not run.budget.exhausted(
        len(steps)
    ):
        for job, giver, taker in _transfers(network, plan)[: parameters.trials]:
            trial = list(plan)
            trial[giver] = schedule(giver, set(plan[giver].jobs) - {job})
            trial[taker] = schedule(taker, {*plan[taker].jobs, job})
            if network.rank(trial)[:2] < network.rank(plan)[:2]:
                plan = trial
                offer(network, plan, run)
                moved = {
                    "job": network.instance.jobs[job].name,
                    "from": network.names[giver],
                    "to": network.names[taker],
                }
                steps.append(moved | network.describe(plan))
                break
            if run.budget.exhausted():
                return
        else:
            run.details["stopped"] = "no transfer helps"
            return


def _transfers(network: Network, plan: Plan) -> list[tuple[int, int, int]]:
    giver = max(range(len(plan)), key=lambda supplier: plan[supplier].makespan)
    shop, span = plan[giver].shop, plan[giver].makespan
    total = sum(shop.shortest) or 1
    ranked = []
    for number, job in enumerate(plan[giver].jobs):
        relief = span * sum(shop.shortest[op] for op in shop.operations_of(number)) / total
        for taker in network.eligible[job]:
            if taker != giver:
                gap = span - plan[taker].makespan
                ranked.append(((-gap, abs(relief - gap / 2)), (job, giver, taker)))
    return [transfer for _, transfer in sorted(ranked)]
