"""Exchanges jobs between two suppliers, and judges each exchange by tabu search.

Where routes differ and suppliers have few jobs, dispatching cannot tell which jobs fit together.
"""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from chainsched.core.numbers import Array
from chainsched.core.tuning import Few, Probability, Weight, tunable
from chainsched.heuristics.shop.ours.job.local_search import LocalSearch, TabuTuning
from chainsched.problems.suppliers.network import Network, Plan, Share


@tunable("job_exchange")
class ExchangeTuning(NamedTuple):
    """Suppliers: exchanges of jobs, each judged by up to three rounds of tabu search."""

    trials: Annotated[int, Field(ge=1, le=100)] = 20
    """The exchanges that one child tries."""
    samples: Few = 12
    """Each trial is the one of so many random exchanges that best levels the work."""
    spread: Weight = 0.1
    """The work to move is drawn around what would level the two, by this share of a job's."""
    first_moves: Few = 25
    """The first round's tabu moves for each operation."""
    first_margin: Probability = 0.012
    """The share by which the first round may miss the makespan, and still go on."""
    second_moves: Few = 100
    """The second round's tabu moves for each operation."""
    second_margin: Probability = 0.002
    """The share by which the second round may miss the makespan, and still go on."""
    last_moves: Few = 400
    """The last round's tabu moves for each operation. It must reach the makespan."""


class Exchanges:
    def __init__(self, network: Network, tuning: ExchangeTuning, tabu: TabuTuning) -> None:
        pooled = network.pooled
        self._network, self._tuning, self._tabu = network, tuning, tabu
        self._work: Array = np.add.reduceat(pooled.shortest, pooled.job_first[:-1])

    def improved(
        self, plan: Plan, rng: np.random.Generator, turns: Iterator[object]
    ) -> list[Share]:
        """Keeps each exchange after which the slower of the two is no slower."""
        plan = list(plan)
        for _ in zip(range(self._tuning.trials), turns, strict=False):
            giver = max(
                rng.permutation(len(plan)).tolist(), key=lambda supplier: plan[supplier].makespan
            )
            taker = (giver + 1 + int(rng.integers(len(plan) - 1))) % len(plan)
            if drawn := self._draw(plan, giver, taker, rng):
                shares = [
                    self._network.dispatched(*pair)
                    for pair in zip((giver, taker), drawn, strict=True)
                ]
                goal = plan[giver].makespan
                if improved := _raced(shares, goal, rng, turns, self._tuning, self._tabu):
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
        wanted = level + rng.normal(0, self._tuning.spread * work.mean())
        options = [
            (rng.permutation(out)[:given].tolist(), rng.permutation(back)[:taken].tolist())
            for given, taken in rng.integers((1, 0), 3, (self._tuning.samples, 2))
        ]
        gone, come = min(
            options, key=lambda pair: abs(work[pair[0]].sum() - work[pair[1]].sum() - wanted)
        )
        return (giving - {*gone}) | {*come}, (taking - {*come}) | {*gone}


def _raced(
    shares: list[Share],
    goal: int,
    rng: np.random.Generator,
    turns: Iterator[object],
    tuning: ExchangeTuning,
    tabu: TabuTuning,
) -> list[Share] | None:
    """The shares with makespans of at most ``goal``, or None as soon as that looks unlikely."""
    searches: dict[int, LocalSearch] = {}
    early = (tuning.first_moves, tuning.first_margin), (tuning.second_moves, tuning.second_margin)
    for moves, margin in (*early, (tuning.last_moves, 0.0)):
        for side in sorted(range(len(shares)), key=lambda index: -shares[index].makespan):
            jobs, shop, timetable = shares[side]
            if timetable and timetable.makespan >= goal:
                search = searches[side] = searches.get(side) or LocalSearch(shop, tabu)
                start = search.schedule_of(timetable)
                best = search.improve(start, moves * shop.operations, rng, turns, target=goal - 1)
                if best.cost > goal * (1 + margin):
                    return None
                shares[side] = Share(jobs, shop, best.genome.timetable(search.layout))
    return shares
