"""The two flow shop heuristics that researchers compare with."""

from contextlib import closing

from pydantic import Field

from chainsched.core.errors import MethodError
from chainsched.core.numbers import Array
from chainsched.core.records import Parameters
from chainsched.core.run import Run
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.shop.ours.permutation.orders import JobOrders, is_flow_shop
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.tasks import ShopTasks
from chainsched.problems.tasks.features import REPORTING, takes


class GreedyParameters(Parameters):
    removed: int = Field(default=4, ge=1, description="jobs taken out and put back in each round")
    temperature: float = Field(default=0.4, ge=0, description="in tenths of the mean time")


@takes(*REPORTING, "permutation")
def neh(shop: ShopTasks, run: Run[ShopSolution]) -> None:
    _by_neh(shop, run)


def _by_neh(shop: ShopTasks, run: Run[ShopSolution]) -> tuple[JobOrders, Individual[Array]]:
    if not is_flow_shop(shop):
        raise MethodError("it needs a flow shop: one route for all jobs, and one machine a stage")
    orders = JobOrders(shop)
    with closing(run.slices()) as turns:
        first = orders.neh(turns)
    orders.offer(first, run)
    return orders, first


@takes(*REPORTING, "permutation")
def iterated_greedy(shop: ShopTasks, run: Run[ShopSolution], parameters: GreedyParameters) -> None:
    orders, best = _by_neh(shop, run)
    rounds, done = (
        orders.iterated_greedy(best, parameters.removed, parameters.temperature, run.rng),
        0,
    )
    while not run.finished(done):
        latest, done = next(rounds)[0], done + 1
        if latest is not best:
            orders.offer(best := latest, run)
    run.details["rounds"] = done
