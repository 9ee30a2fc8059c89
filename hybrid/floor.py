"""`auto` and `lns` for the shop floor."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from chainsched.bounds.shop import floor_lagrangian as lagrangian
from chainsched.bounds.shop.refutation import refute_subject
from chainsched.bounds.shop.subject import FloorSubject
from chainsched.bounds.time_indexed.relaxation import LatestStarts
from chainsched.core.run import Run
from chainsched.formulations.shop.floor.models import FloorModel, whole_model
from chainsched.formulations.shop.workload import WorkloadModel
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor_search import search
from chainsched.hybrid.alongside import alongside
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
from chainsched.hybrid.shop import share_out_loads
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.features import can_take, declared, taken_by_all, takes

_GLANCE_ITERATIONS = 2


@takes(*declared(search))
def auto(floor: IndexedFloor, run: Run[ShopSolution], parameters: SearchParameters) -> None:
    def bound(phase: Run[ShopSolution]) -> None:
        if not can_take(FloorSubject, floor):
            return
        subject = FloorSubject(floor)
        # Where there may be no schedule, the prover must not wait for these.
        if not (phase.budget.repeatable or subject.may_be_infeasible):
            lagrangian.load_kernels()
        others = Others(partial(_relax, floor, phase), partial(_take_over, floor, phase))
        refute_alongside(subject, phase, others)

    if not (run.budget.repeatable and _settled_at_a_glance(floor, run)):
        alongside(run, lambda phase: search(floor, phase, parameters), bound)


def _settled_at_a_glance(floor: IndexedFloor, run: Run[ShopSolution]) -> bool:
    """A repeatable run proves last, so its search could spend it all on a shop with no schedule."""
    if not (can_take(FloorSubject, floor) and (subject := FloorSubject(floor)).further_rules):
        return False
    phase = run.with_budget(run.budget.part(iterations=_GLANCE_ITERATIONS))
    refute_subject(subject, replace(phase, details={}))
    return run.best.closed


def _relax(floor: IndexedFloor, run: Run[ShopSolution]) -> LatestStarts | None:
    if not run.budget.repeatable:
        lagrangian.load_kernels()  # Before the bound takes a core from the search.
    starts = lagrangian.raise_bound(floor, run) if can_take(lagrangian.raise_bound, floor) else None
    scheduled = run.best.objective < math.inf
    if scheduled and floor.instance.weights() == {"makespan": 1} and can_take(WorkloadModel, floor):
        share_out_loads(floor, run)
    return starts


def _take_over(floor: IndexedFloor, run: Run[ShopSolution]) -> None:
    if can_take(whole_model, floor):
        taking_over(run, partial(whole_model, floor), 2 * len(floor.free))()


@takes(*taken_by_all(search, FloorModel))
def lns(floor: IndexedFloor, run: Run[ShopSolution], parameters: LnsParameters) -> None:
    search(floor, warm_up(run, parameters), SearchParameters())
    if not floor.free:
        return
    decoder = FloorDecoder(floor) if can_take(FloorDecoder, floor) else None

    cell_of = np.array([floor.machines_of[machine.cell][0] for machine in floor.machines])

    def sequenced(solution: ShopSolution, _: object) -> Sequenced[FloorModel]:
        current = floor.to_timetable(solution)
        if decoder:
            # A part moves nothing around it, so what it gained reaches later operations only here.
            current = decoder.tightened(current)
            run.offer(floor.cost(current), lambda: floor.to_solution(current))
        return Sequenced(
            current.order()[np.isin(current.order(), floor.free)],
            (cell_of[current.machine], np.array(floor.job_of)),
            lambda _, free: FloorModel(floor, current, free),
        )

    ways = task_ways(sequenced, SHOP_GROUPS, run.tuning(LnsTuning).context)
    improve_by_parts(
        run, Neighbourhoods(ways, 10, len(floor.free), partial(whole_model, floor)), parameters
    )
