"""`exact`, `refute`, `auto` and `lns` for suppliers. Each ends by looking for a better balance."""

from functools import partial

import numpy as np

from chainsched.bounds.shop.refutation import refute_subject
from chainsched.bounds.suppliers import lagrangian
from chainsched.bounds.suppliers.decomposition import decomposes
from chainsched.bounds.suppliers.subject import SuppliersSubject
from chainsched.core.run import Run
from chainsched.formulations.base import require_buildable
from chainsched.formulations.runner import solve_whole
from chainsched.formulations.suppliers import AssignmentModel, SupplierWindowModel, whole_model
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.suppliers.ours.balance import balance, offer, shortening
from chainsched.heuristics.suppliers.ours.search import shorten
from chainsched.hybrid import shop
from chainsched.hybrid.alongside import alongside
from chainsched.hybrid.decomposing import decompose_alongside, refute_assignments
from chainsched.hybrid.lns import (
    LnsParameters,
    LnsTuning,
    Neighbourhoods,
    improve_by_parts,
    warm_up,
)
from chainsched.hybrid.neighbourhoods import SHOP_GROUPS, Sequenced, task_ways
from chainsched.hybrid.prover import taking_over
from chainsched.hybrid.refuting import Others, refute_alongside
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network, Plan
from chainsched.problems.tasks.features import takes

SuppliersRun = Run[SuppliersSolution]


@takes("permutation")
def exact(network: Network, run: SuppliersRun) -> None:
    """The MILP decides the makespan. It cannot rank imbalances, since it may idle to look even."""
    model = whole_model(network, run.best.solution)
    require_buildable(model)
    offer(model.network, model.plan, run)
    solve_whole(model, run)
    if run.best.closed:
        balance(model.network, run)


@takes("permutation")
def refute(network: Network, run: SuppliersRun) -> None:
    if decomposes(network):
        refute_assignments(network, run)
    refute_subject(SuppliersSubject(network), run)
    if run.best.closed:
        balance(network, run)


@takes("permutation")
def auto(network: Network, run: SuppliersRun, parameters: SearchParameters) -> None:
    def as_one_shop(phase: SuppliersRun) -> None:
        relax = partial(lagrangian.raise_bound, network, phase)
        others = Others(
            relax, taking_over(phase, partial(whole_model, network), network.pooled.operations)
        )
        refute_alongside(SuppliersSubject(network), phase, others)

    def bound(phase: SuppliersRun) -> None:
        if decomposes(network):
            decompose_alongside(network, phase, as_one_shop)
        else:
            as_one_shop(phase)

    alongside(shortening(run), lambda phase: shorten(network, phase, parameters), bound)
    balance(network, run)


def _slowest(plan: Plan, rng: np.random.Generator) -> int:
    return max(rng.permutation(len(plan)).tolist(), key=lambda supplier: plan[supplier].makespan)  # type: ignore[no-any-return]


def _exchange(
    network: Network, solution: SuppliersSolution, size: int, rng: np.random.Generator
) -> AssignmentModel:
    """Frees a few jobs of the slowest supplier and of one other."""
    plan = network.to_plan(solution)
    slowest = _slowest(plan, rng)
    pair = sorted({slowest, (slowest + 1 + int(rng.integers(max(1, len(plan) - 1)))) % len(plan)})
    others = [job for supplier in pair for job in plan[supplier].jobs]
    count = size // len(network.instance.jobs[others[0]].operations)
    free = {
        int(rng.choice(plan[slowest].jobs)),
        *rng.permutation(others)[: max(0, count - 1)].tolist(),
    }
    return AssignmentModel(network, plan, pair, sorted(free))


def _within_slowest(
    network: Network, solution: SuppliersSolution, rng: np.random.Generator
) -> Sequenced[SupplierWindowModel]:
    plan = network.to_plan(solution)
    supplier = _slowest(plan, rng)
    _, indexed, timetable = plan[supplier]
    assert timetable is not None
    order, groups, formulate = shop.sequenced(indexed, timetable)
    return Sequenced(
        order, groups, lambda *part: SupplierWindowModel(network, plan, supplier, formulate(*part))
    )


def lns(network: Network, run: SuppliersRun, parameters: LnsParameters) -> None:
    phase = shortening(run)
    shorten(network, warm_up(phase, parameters), SearchParameters())
    context = run.tuning(LnsTuning).plain_context
    ways = task_ways(partial(_within_slowest, network), SHOP_GROUPS, context)
    neighbourhoods = Neighbourhoods[SuppliersSolution](
        {**ways, "two suppliers": partial(_exchange, network)},
        15,
        network.pooled.operations,
        partial(whole_model, network),
    )
    improve_by_parts(phase, neighbourhoods, parameters)
    balance(network, run)
