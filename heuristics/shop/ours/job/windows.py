"""Tabu search on one window of a large schedule after another.

A move costs in proportion to the graph. So all before a window is reduced to a head for each of its
jobs and machines, and all after it to a tail. Nearly every long path passes the window, and what
shortens them there shortens the whole.
"""

from collections.abc import Callable, Iterator

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.shop.ours.job import tabu
from chainsched.heuristics.shop.ours.job.graph import (
    JOB,
    MACHINE,
    Graph,
    Layout,
    Schedule,
    empty_graph,
    make_graph,
)
from chainsched.heuristics.shop.ours.job.local_search import LocalSearch

# Operations in a window for each machine, drawn for each search, and the fewest in all.
_NARROWEST, _WIDEST, _FEWEST = 8, 16, 300
# Moves in a window for each of its operations.
_MOVES = 8
# On smaller shops, the search of the whole and its children do far better.
_LARGE = 2500


def is_large(search: LocalSearch) -> bool:
    """With a choice of machines, loads must be balanced over the whole schedule."""
    shop, layout = search.shop, search.layout
    fewest = max(_LARGE, 2 * _NARROWEST * shop.machines)
    return shop.operations > fewest and not (layout.open or layout.flexible)


def improve_by_windows(
    search: LocalSearch,
    schedule: Schedule,
    moves: int,
    rng: np.random.Generator,
    turns: Iterator[object],
    target: int,
    on_best: Callable[[Individual[Schedule]], None],
) -> Individual[Schedule]:
    """``moves`` count as on the whole graph."""
    shop, layout = search.shop, search.layout
    whole = make_graph(shop, layout)
    size = min(
        shop.operations // 2, max(_FEWEST, int(shop.machines * rng.uniform(_NARROWEST, _WIDEST)))
    )
    best = tabu.load(layout, whole, schedule, False)
    for _ in range(int(moves * shop.operations / (_MOVES * size**2)) + 1):
        if best <= target or next(turns, turns) is turns:
            break
        order = _in_time(whole, schedule.order, rng.random())
        first = min(
            max(0, int(rng.integers(-size // 2, shop.operations - size // 2))),
            shop.operations - size,
        )
        inside = order[first : first + size]
        own, graph = _window(layout, whole, order, first, size)
        part = Schedule.of(np.arange(size), np.arange(size))
        search.search(own, graph, part, int(_MOVES * size), rng, turns, target=target)
        trial = Schedule.of(order, schedule.option)
        trial.order[first : first + size] = inside[part.order]
        makespan = tabu.load(layout, whole, trial, False)
        if makespan < best:
            on_best(Individual(trial, makespan))
        if makespan <= best:
            schedule, best = trial, makespan
        else:
            tabu.load(layout, whole, schedule, False)
    return Individual(schedule, best)


def _in_time(graph: Graph, order: Array, lateness: float) -> Array:
    """By a start between the earliest and the latest, which keeps the order topological."""
    earliest = graph.finish[order] - graph.time[order]
    ordered: Array = order[
        np.argsort((1 - lateness) * earliest - lateness * graph.tail[order], kind="stable")
    ]
    return ordered


def _window(
    layout: Layout, whole: Graph, order: Array, first: int, size: int
) -> tuple[Layout, Graph]:
    before, inside, after = np.split(order, (first, first + size))
    heads, tails = np.zeros((2, layout.machines + layout.jobs), np.int64)
    heads[layout.machines :] = whole.finish[
        whole.lines[layout.line_first[layout.machines : -1] - 1]
    ]
    for side in (MACHINE, JOB):
        np.maximum.at(heads, whole.line_of[side, before], whole.finish[before])
        np.maximum.at(tails, whole.line_of[side, after], whole.tail[after])
    jobs, job_of = np.unique(whole.line_of[JOB, inside], return_inverse=True)
    lines = np.append(np.arange(layout.machines), jobs)

    users = np.bincount(layout.option_cell[inside], minlength=len(layout.cell_first) - 1)
    lengths = np.append(np.repeat(users, np.diff(layout.cell_first)), np.bincount(job_of))
    own = layout._replace(
        operations=size,
        jobs=len(jobs),
        windowed=True,
        option_first=np.arange(size + 1),
        option_cell=layout.option_cell[inside],
        option_time=layout.option_time[inside],
        line_first=np.append(0, np.cumsum(lengths + 2)) + 1,
    )
    return own, empty_graph(own, job_of, heads[lines], tails[lines])
