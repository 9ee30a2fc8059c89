"""Runs the tabu search on one shop."""

from collections.abc import Callable, Iterable
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from chainsched.core.tuning import Factor, Few, Probability, Share, Weight, tunable
from chainsched.heuristics.loops.effort import SLICE_SECONDS
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.shop.ours.job import tabu
from chainsched.heuristics.shop.ours.job.graph import (
    MAX_REASSIGNMENTS,
    Graph,
    Layout,
    Schedule,
    make_graph,
    make_layout,
    make_moves,
)
from chainsched.heuristics.shop.ours.job.memory import TABU_SLOTS, Counters, Memory
from chainsched.kernels.draws import random_state
from chainsched.kernels.records import record
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.timetable import Timetable


@tunable("tabu_search")
class TabuTuning(NamedTuple):
    """The tabu search for a shop's makespan."""

    moves_per_operation: Few = 140
    """Longer tabu search on each child, against more children."""
    legs: Few = 6
    """The search strays far from its best schedule, so it returns there between so many legs."""
    work_penalty: Weight = 0.06
    """The charge for added work. More keeps loads low, but shuns a slow machine that is idle."""
    most_work_penalty: Weight = 6.0
    """Its limit, as the makespan nears the least mean load."""
    reassignment_distance: Few = 3
    """A change of cell counts as so many places. More keeps assignments varied for longer."""
    large: Annotated[int, Field(ge=4, le=10**9)] = 2500
    """With fewer operations, the search of the whole and its children far outdo windows."""
    narrowest_window: Few = 8
    """A window's operations for each machine are drawn from this number upward."""
    widest_window: Few = 16
    """They are drawn up to this number."""
    smallest_window: Few = 300
    """The fewest operations in a window."""
    window_moves: Few = 8
    """The moves in a window for each of its operations, at a depth of 1."""
    deeper: Factor = 1.1
    """The depth grows by this factor after a window that gains nothing."""
    shallower: Share = 0.83
    """It shrinks by this one after a gain, and so settles where a third of the windows gain."""
    deepest: Annotated[float, Field(ge=1, le=1000)] = 30.0
    """The limit of the depth."""
    widening: Probability = 0.3
    """A window's width grows with this power of the depth."""


class LocalSearch:
    """Safe to share between threads: each call makes its own work space."""

    def __init__(self, shop: IndexedShop, tuning: TabuTuning) -> None:
        self.shop, self.tuning, self.layout = shop, tuning, make_layout(shop)
        choices = sum(shop.cell_size[cell] for times in shop.times for cell in times)
        path = shop.operations / len(shop.machines) + shop.operations / shop.jobs
        reassignments = min(MAX_REASSIGNMENTS, (choices / shop.operations - 1) * path)
        self.moves_per_second = 1e9 / (3 * shop.operations + 25 * path + 25 * reassignments)
        self._least_load = sum(shop.shortest) / len(shop.machines)

    def _work_penalty(self, makespan: int) -> float:
        """The closer the makespan is to the least mean load, the more any added work hurts."""
        slack = 1 - self._least_load / max(1, makespan)
        return min(self.tuning.most_work_penalty, self.tuning.work_penalty / max(slack, 1e-9))

    def schedule_of(self, timetable: Timetable) -> Schedule:
        cells = np.array(self.shop.cell_of)[timetable.machine]
        owner = np.repeat(np.arange(self.shop.operations), np.diff(self.layout.option_first))
        option = np.flatnonzero(self.layout.option_cell == cells[owner])
        return Schedule.of(np.lexsort((timetable.end, timetable.start)), option)

    def improve(
        self,
        schedule: Schedule,
        moves: int,
        rng: np.random.Generator,
        turns: Iterable[object],
        *,
        choose_cells: bool = False,
        target: int = 0,
        on_best: Callable[[Individual[Schedule]], None] | None = None,
    ) -> Individual[Schedule]:
        """Make up to so many moves, a slice for each of ``turns``.

        ``schedule`` becomes the best.
        """
        graph = make_graph(self.shop, self.layout)
        return self.search(
            self.layout, graph, schedule, moves, rng, turns, choose_cells, target, on_best
        )

    def search(
        self,
        layout: Layout,
        graph: Graph,
        schedule: Schedule,
        moves: int,
        rng: np.random.Generator,
        turns: Iterable[object],
        choose_cells: bool = False,
        target: int = 0,
        on_best: Callable[[Individual[Schedule]], None] | None = None,
    ) -> Individual[Schedule]:
        """On the shop's graph, or on that of a window."""
        candidates, best = make_moves(layout), tabu.load(layout, graph, schedule, choose_cells)
        share = layout.operations / self.shop.operations
        least = 6 if layout.flexible or layout.open or layout.windowed else 4
        tenure = least + int(0.3 * min(100, layout.operations / layout.machines))
        counters, scale = record(Counters), 2 ** rng.uniform(-1, 1)
        counters.best = best
        memory = Memory(np.zeros(TABU_SLOTS, np.int32), counters, random_state(rng), tenure)
        per_slice = max(1, min(moves // 4, int(self.moves_per_second * SLICE_SECONDS / share)))
        for _ in turns:
            count = min(moves - int(counters.iteration), per_slice)
            penalty = scale * self._work_penalty(best)
            done = tabu.improve(layout, graph, candidates, memory, schedule, count, target, penalty)
            if counters.best < best:
                best = int(counters.best)
                if on_best:
                    on_best(Individual(schedule.copy(), best))
            if done or counters.iteration >= moves:
                break
        return Individual(schedule, best)
