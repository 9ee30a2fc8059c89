"""The shop's `search`, which suits itself to the shop's structure."""

from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters, plan_effort
from chainsched.heuristics.loops.memetic import evolve
from chainsched.heuristics.shop.ours.flow.species import FlowSpecies, flow_effort, is_hybrid_flow
from chainsched.heuristics.shop.ours.job.local_search import LocalSearch
from chainsched.heuristics.shop.ours.job.species import ShopSpecies
from chainsched.heuristics.shop.ours.open.dense import OpenSpecies
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.dispatch import dispatch
from chainsched.problems.shop.indexed import IndexedShop

# Longer tabu search on each child, against more children.
_MOVES_PER_OPERATION = 140


def search(shop: IndexedShop, run: Run[ShopSolution], parameters: SearchParameters) -> None:
    start = run.best.solution
    first = shop.to_timetable(start) if start else dispatch(shop)
    run.offer(shop.scale.units(first.makespan), lambda: shop.to_solution(first))
    if run.finished():
        return
    local = LocalSearch(shop)
    if is_hybrid_flow(shop):
        evolve(
            FlowSpecies(local, run, flow_effort(shop, run, parameters), first, start is not None)
        )
    else:
        effort = plan_effort(
            run, parameters, local.moves_per_second, _MOVES_PER_OPERATION * shop.operations
        )
        evolve((OpenSpecies if shop.open else ShopSpecies)(local, run, effort, first))
