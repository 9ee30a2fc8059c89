"""The exact best timing for given sequences, and the decisions that make it no cheaper.

Sequences only limit differences of times, so the dual is a flow, found here in whole numbers by
successive longest paths. Arcs that carry no flow play no part in the cost.
"""

import graphlib
from collections import defaultdict, deque
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

ORIGIN = "origin"


class Arc(NamedTuple):
    """``second`` is at least ``gap`` after ``first``, while the 0-1 ``decisions`` are all 1."""

    first: Hashable
    second: Hashable
    gap: int | Fraction
    decisions: Sequence[Any] = ()


class Timed(NamedTuple):
    times: dict[Hashable, Any] | None
    """None where the arcs form a cycle of positive length."""
    decisions: list[Any]


def best_timing(arcs: Sequence[Arc], rates: Mapping[Hashable, Fraction]) -> Timed:
    """Minimise the sum of each node's rate times its time. Every node must follow `ORIGIN`."""
    if _cycle(arcs) and (cycle := _positive_cycle(arcs)):
        return Timed(None, [decision for arc in cycle for decision in arc.decisions])
    network = _Residual(arcs)
    demand = defaultdict(Fraction, rates)
    demand[ORIGIN] = -sum(rates.values(), Fraction())
    for source in list(demand):
        while demand[source] < 0:
            _, reached_by = network.longest_paths(source)
            sink = next(node for node in reached_by if demand.get(node, 0) > 0)
            sent = network.send(source, sink, reached_by, min(-demand[source], demand[sink]))
            demand[source] += sent
            demand[sink] -= sent
    carrying = (arc for arc, flow in zip(arcs, network.flow, strict=True) if flow)
    times, _ = network.longest_paths(ORIGIN)
    return Timed(times, [decision for arc in carrying for decision in arc.decisions])


def _positive_cycle(arcs: Sequence[Arc]) -> list[Arc]:
    """By Bellman and Ford's rounds. Any cycle among the arcs that last moved a node is positive."""
    time: dict[Hashable, int | Fraction] = defaultdict(int)
    moved_by: dict[Hashable, Arc] = {}
    while True:
        settled = True
        for arc in arcs:
            if (trial := time[arc.first] + arc.gap) > time[arc.second]:
                time[arc.second], moved_by[arc.second], settled = trial, arc, False
        if settled:
            return []
        if cycle := _cycle(list(moved_by.values())):
            return cycle


def _cycle(arcs: Sequence[Arc]) -> list[Arc]:
    sorter = graphlib.TopologicalSorter[Hashable]()
    for arc in arcs:
        sorter.add(arc.second, arc.first)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        by_ends = {(arc.first, arc.second): arc for arc in arcs}
        return [by_ends[ends] for ends in pairwise(error.args[1])]
    return []


class _Step(NamedTuple):
    """Along an arc, or against one that carries flow."""

    arc: int
    sign: int
    source: Hashable
    target: Hashable


class _Residual:
    def __init__(self, arcs: Sequence[Arc]) -> None:
        self._arcs, self.flow = arcs, [Fraction()] * len(arcs)
        self._steps: dict[Hashable, list[_Step]] = defaultdict(list)
        for number, (first, second, *_) in enumerate(arcs):
            self._steps[first].append(_Step(number, 1, first, second))
            self._steps[second].append(_Step(number, -1, second, first))

    def longest_paths(self, source: Hashable) -> tuple[dict[Hashable, Any], dict[Hashable, _Step]]:
        length: dict[Hashable, Any] = {source: 0}
        reached_by: dict[Hashable, _Step] = {}
        waiting, listed = deque([source]), {source}
        while waiting:
            listed.remove(node := waiting.popleft())
            for step in self._steps[node]:
                if step.sign > 0 or self.flow[step.arc]:
                    trial = length[node] + step.sign * self._arcs[step.arc].gap
                    if step.target not in length or trial > length[step.target]:
                        length[step.target], reached_by[step.target] = trial, step
                        if step.target not in listed:
                            listed.add(step.target)
                            waiting.append(step.target)
        return length, reached_by

    def send(
        self, source: Hashable, sink: Hashable, reached_by: dict[Hashable, _Step], most: Fraction
    ) -> Fraction:
        path = [reached_by[sink]]
        while path[-1].source != source:
            path.append(reached_by[path[-1].source])
        amount = min([most, *(self.flow[step.arc] for step in path if step.sign < 0)])
        for step in path:
            self.flow[step.arc] += step.sign * amount
        return amount
