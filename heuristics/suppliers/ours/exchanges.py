"""Exchanges jobs between two suppliers, and judges each exchange by tabu search.

Where routes differ and suppliers have few jobs, dispatching cannot tell which jobs fit together.
"""

from collections.abc import Iterator

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.job.local_search import LocalSearch
from chainsched.problems.suppliers.network import Network, Plan, Share

# Rounds of tabu search: moves for each operation, and how far above the goal one may end.
_ROUNDS = ((25, 0.012), (100, 0.002), (400, 0.0))
# The work that changes sides is drawn around what would level the two, by this share of a job's.
_SPREAD = 0.1
_SAMPLES = 12


class Exchanges:
    def __init__(self, network: Network) -> None:
        pooled = network.pooled
        self._network = network
        self._work: Array = np.add.reduceat(pooled.shortest, pooled.job_first[:-1])

    def improved(
        self, plan: Plan, trials: int, rng: np.random.Generator, turns: Iterator[object]
    ) -> Plan:
        """Keeps each exchange after which the slower of the two is no slower."""
        plan = list(plan)
        for _ in zip(range(trials), turns, strict=False):
            giver = max(
                rng.permutation(len(plan)).tolist(), key=lambda supplier: plan[supplier].makespan
            )
            taker = (giver + 1 + int(rng.integers(len(plan) - 1))) % len(plan)
            if drawn := self._draw(plan, giver, taker, rng):
                shares = [
                    self._network.dispatched(*pair)
                    for pair in zip((giver, taker), drawn, strict=True)
                ]
                if improved := _raced(shares, plan[giver].makespan, rng, turns):
                    plan[giver], plan[taker] = improved
        return plan

    def _draw(
        self, plan: Plan, giver: int, taker: int, rng: np.random.Generator
    ) -> tuple[set[int], set[int]] | None:
        """Of some exchanges of up to two jobs each way, the one that best levels the work."""
        eligible, work = self._network.eligible, self._work
        giving, taking = set(plan[giver].jobs), set(plan[taker].jobs)
        out = [job for job in plan[giver].jobs if taker in eligible[job]]
        back = [job for job in plan[taker].jobs if giver in eligible[job]]
        if not out:
            return None
        first, second = (len(plan[side].shop.machines) or 1 for side in (giver, taker))
        level = (work[list(giving)].sum() * second - work[list(taking)].sum() * first) / (
            first + second
        )
        wanted = level + rng.normal(0, _SPREAD * work.mean())
        options = [
            (rng.permutation(out)[:given].tolist(), rng.permutation(back)[:taken].tolist())
            for given, taken in rng.integers((1, 0), 3, (_SAMPLES, 2))
        ]
        gone, come = min(
            options, key=lambda pair: abs(work[pair[0]].sum() - work[pair[1]].sum() - wanted)
        )
        return (giving - {*gone}) | {*come}, (taking - {*come}) | {*gone}


def _raced(
    shares: list[Share], goal: int, rng: np.random.Generator, turns: Iterator[object]
) -> list[Share] | None:
    """The shares with makespans of at most ``goal``, or None as soon as that looks unlikely."""
    searches: dict[int, LocalSearch] = {}
    for moves, margin in _ROUNDS:
        for side in sorted(range(len(shares)), key=lambda index: -shares[index].makespan):
            jobs, shop, timetable = shares[side]
            if timetable and timetable.makespan >= goal:
                search = searches[side] = searches.get(side) or LocalSearch(shop)
                start = search.schedule_of(timetable)
                best = search.improve(start, moves * shop.operations, rng, turns, target=goal - 1)
                if best.cost > goal * (1 + margin):
                    return None
                shares[side] = Share(jobs, shop, best.genome.timetable(search.layout))
    return shares
