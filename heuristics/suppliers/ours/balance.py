"""Schedules suppliers one by one, and looks for a better balance at the same makespan."""

import itertools
import math
from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from chainsched.core.ending import Ending
from chainsched.core.run import Run
from chainsched.core.tuning import Few, Positive, Probability, tunable
from chainsched.heuristics.shop.ours.job.local_search import LocalSearch, TabuTuning
from chainsched.heuristics.shop.ours.permutation.operators import PermutationTuning
from chainsched.heuristics.shop.ours.permutation.orders import JobOrders
from chainsched.heuristics.shop.rules import by_rule
from chainsched.problems.shop.bounds import bound_in_ticks
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network, Plan, Share

# With more operations, the moment that `describe` may take leaves dispatching's makespan as it is.
_WORTH_POLISHING = 5000


@tunable("balancing")
class BalancingTuning(NamedTuple):
    """Suppliers: the search for a better balance at the same makespan."""

    time_share: Probability = 0.06
    """The share of the time for the balance. The makespan has the rest."""
    moves_per_operation: Few = 30
    """Tabu moves for each operation of a trial. More schedule it tighter, for fewer trials."""
    most_seconds_each: Positive = 0.05
    """About the most for one supplier's tabu search in a trial."""
    enumerated: Annotated[int, Field(ge=0, le=10_000)] = 300
    """Up to so many assignments of jobs to suppliers are all tried."""
    patience: Few = 60
    """Failed trials in a row that end a descent."""


def polish(
    share: Share,
    rng: np.random.Generator,
    turns: Iterable[object],
    seconds: float,
    moves_each: int,
    tabu: TabuTuning,
) -> Share:
    """The share after a short local search, of about ``seconds`` at most."""
    if share.timetable is None:
        return share
    if share.shop.permutation:
        return _reordered(share, rng, turns, seconds, moves_each)
    search = LocalSearch(share.shop, tabu)
    moves = int(min(moves_each * share.shop.operations, seconds * search.moves_per_second))
    best = search.improve(
        search.schedule_of(share.timetable), moves, rng, turns, target=bound_in_ticks(share.shop)
    )
    return share._replace(timetable=best.genome.timetable(search.layout))


def _reordered(
    share: Share, rng: np.random.Generator, turns: Iterable[object], seconds: float, moves_each: int
) -> Share:
    """By iterated greedy, since tabu search would give each machine its own order."""
    orders, tuning = JobOrders(share.shop), PermutationTuning()
    moves = min(moves_each * share.shop.operations, seconds * orders.insertions_per_second)
    if moves < len(share.jobs):  # Not even one round's.
        return share
    best = orders.rated(share.job_order())
    rounds = orders.iterated_greedy(best, tuning.removed_jobs, tuning.temperature, rng)
    for _ in turns:
        best, weighed = next(rounds)
        if weighed >= moves:
            break
    return share._replace(timetable=orders.timetable(best.genome))


def dispatched(share: Share, rules: Iterable[str]) -> Share:
    """With the best of its schedule and those of some dispatching rules."""
    if share.timetable is None:
        return share
    timetables = (share.timetable, *(by_rule(share.shop, rule) for rule in rules))
    return share._replace(timetable=min(timetables, key=lambda timetable: timetable.makespan))


def offer(network: Network, plan: Plan, run: Run[SuppliersSolution]) -> None:
    makespan, *tie_break = network.rank(plan)
    run.offer(
        network.scale.units(int(makespan)), lambda: network.to_solution(plan), tuple(tie_break)
    )


def shortening(run: Run[SuppliersSolution]) -> Run[SuppliersSolution]:
    """The phase for the makespan, which leaves a little time to `balance`."""
    share = 1 - run.tuning(BalancingTuning).time_share
    return run.with_budget(run.budget.part(share, iterations=run.budget.iterations))


def balance(network: Network, run: Run[SuppliersSolution]) -> None:
    """Lower the imbalance, then the transfers, by moving jobs.

    Every supplier is scheduled tightly, so the balance comes from work and not from idling.
    """
    solution = run.best.solution
    if solution is None or len(network.names) == 1 or run.budget.exhausted():
        return
    shares = _Shares(network, run)
    plan: Plan = [
        shares.adopt(supplier, share) for supplier, share in enumerate(network.to_plan(solution))
    ]
    run.best.forget_tie_break()
    offer(network, plan, run)

    if math.prod(map(len, network.eligible)) <= run.tuning(BalancingTuning).enumerated:
        ceiling = network.rank(plan)[0]
        for places in itertools.product(*network.eligible):
            if not run.budget.exhausted() and (trial := shares.plan(places, ceiling)):
                offer(network, trial, run)
        return
    # A supplier may need several more jobs before its makespan grows, so the first descent
    # ignores transfers. The second takes back those that were not needed.
    for criteria in (2, 3):
        plan = _descend(network, shares, plan, criteria, run)


def _descend(
    network: Network, shares: "_Shares", best: Plan, criteria: int, run: Run[SuppliersSolution]
) -> Plan:
    current, failures = best, 0
    while failures < run.tuning(BalancingTuning).patience and not run.budget.exhausted():
        failures += 1
        places = _neighbour(network, current, run.rng, homeward=criteria > 2)
        trial = shares.plan(places, network.rank(best)[0])
        if trial and network.rank(trial)[:criteria] <= network.rank(current)[:criteria]:
            current = trial
            if network.rank(trial) < network.rank(best):
                best, failures = trial, 0
                offer(network, best, run)
    return best


def _neighbour(
    network: Network, plan: Plan, rng: np.random.Generator, *, homeward: bool
) -> list[int]:
    """Each job's supplier after one goes home or to the fastest supplier, perhaps in a swap."""
    places = [0] * len(network.home)
    for supplier, share in enumerate(plan):
        for job in share.jobs:
            places[job] = supplier
    fastest = min(range(len(plan)), key=lambda supplier: plan[supplier].makespan)
    wanted = network.home if homeward else [fastest] * len(places)
    movers = [
        job
        for job, place in enumerate(wanted)
        if place != places[job] and place in network.eligible[job]
    ]
    if movers:
        job = int(rng.choice(movers))
        giver, places[job] = places[job], wanted[job]
        partners = [other for other in plan[wanted[job]].jobs if giver in network.eligible[other]]
        if partners and rng.random() < 0.4:
            places[int(rng.choice(partners))] = giver
    return places


class _Shares:
    """Remembers the schedule for each supplier and set of jobs."""

    def __init__(self, network: Network, run: Run[SuppliersSolution]) -> None:
        self._network, self._run, self._tuning = network, run, run.tuning(BalancingTuning)
        self._known: dict[tuple[int, tuple[int, ...]], Share] = {}

    def adopt(self, supplier: int, share: Share) -> Share:
        if self._run.budget.exhausted():
            return share
        seconds, moves = self._tuning.most_seconds_each, self._tuning.moves_per_operation
        tabu = self._run.tuning(TabuTuning)
        polished = polish(share, self._run.rng, itertools.count(), seconds, moves, tabu)
        self._known[supplier, share.jobs] = polished
        return polished

    def plan(self, places: Iterable[int], ceiling: int) -> Plan | None:
        """None if some supplier would end after ``ceiling``."""
        listed = list(enumerate(places))
        plan = []
        for supplier in range(len(self._network.names)):
            jobs = tuple(job for job, place in listed if place == supplier)
            share = self._known.get((supplier, jobs))
            if share is None:
                share = self._network.dispatched(supplier, jobs)
                if jobs and bound_in_ticks(share.shop) > ceiling:
                    return None
                share = self.adopt(supplier, share)
            if share.makespan > ceiling:
                return None
            plan.append(share)
        return plan


def describe(network: Network, ending: Ending[SuppliersSolution]) -> dict[str, Any]:
    """The makespans and imbalance if every job stays where it is ordered today."""
    if "before" in ending.details or any(
        h not in e for h, e in zip(network.home, network.eligible, strict=True)
    ):
        return {}
    rng, seconds = np.random.default_rng(0), 0.2 / len(network.names)
    assignment = network.first_assignment(keep_homes=True)
    plan = [network.dispatched(supplier, jobs) for supplier, jobs in enumerate(assignment)]
    if not ending.interrupted and network.pooled.operations <= _WORTH_POLISHING:
        moves, tabu = BalancingTuning().moves_per_operation, TabuTuning()
        plan = [polish(share, rng, itertools.count(), seconds, moves, tabu) for share in plan]
    return {"before": network.describe(plan)}
