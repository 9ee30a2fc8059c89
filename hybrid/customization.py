"""`auto` and `lns` for mass customization."""

from functools import partial

from chainsched.bounds.customization import lagrangian
from chainsched.core.run import Run
from chainsched.formulations.customization import TaskWindowModel, whole_model
from chainsched.heuristics.customization.ours.search import search
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.hybrid.alongside import alongside
from chainsched.hybrid.lns import (
    LnsParameters,
    LnsTuning,
    Neighbourhoods,
    improve_by_parts,
    warm_up,
)
from chainsched.hybrid.neighbourhoods import Sequenced, task_ways
from chainsched.hybrid.order_provers import prove_alongside
from chainsched.hybrid.prover import MilpTuning, prove
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders

TaskRun = Run[CustomizationSolution]


def auto(orders: IndexedOrders, run: TaskRun, parameters: SearchParameters) -> None:
    def bound(phase: TaskRun) -> None:
        if not prove_alongside(orders, phase):
            lagrangian.raise_bound(orders, phase)
            useful = phase.tuning(MilpTuning).tasks_size
            prove(phase, partial(whole_model, orders), useful, orders.tasks, for_cpsat=orders)

    alongside(run, lambda phase: search(orders, phase, parameters), bound)


def lns(orders: IndexedOrders, run: TaskRun, parameters: LnsParameters) -> None:
    search(orders, warm_up(run, parameters), SearchParameters())

    def sequenced(solution: CustomizationSolution, _: object) -> Sequenced[TaskWindowModel]:
        current = orders.to_timing(solution)
        groups = orders.arrays.resource[current.option], orders.arrays.order_of
        return Sequenced(
            orders.sequence(current), groups, partial(TaskWindowModel, orders, current)
        )

    # Nothing outside a window moves, so even consecutive tasks need room to either side.
    ways = task_ways(sequenced, ("resources", "orders"), run.tuning(LnsTuning).context, 2)
    improve_by_parts(
        run, Neighbourhoods(ways, 15, orders.tasks, partial(whole_model, orders)), parameters
    )
