"""The exact earliest times for the model's decisions, and the decisions that force their cost.

It is for shops without the further rules, in which no later time can be needed or cheaper.
"""

import graphlib
import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

from chainsched.formulations.base import Exclusion, chosen
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.formulations.shop.floor.setups import UNUSED, Setups
from chainsched.problems.tasks.timetable import Assignment, Timetable


class _Arc(NamedTuple):
    """A node waits for ``first``: so long by the clock, and then so long on the machine."""

    first: int
    wait: int = 0
    switch: Any = 1
    setup: int = 0
    machine: int = 0


class Timing:
    """``timetable`` is None if the decisions cannot all be kept."""

    def __init__(self, frame: Frame, setups: Setups) -> None:
        self._frame, part = frame, frame.part
        self._machine = {op: frame.option_of(op).machine for op in part.operations}
        self._arcs: dict[int, list[_Arc]] = defaultdict(list, {op: [] for op in part.operations})
        for first, second in part.arcs:
            self._arcs[second].append(_Arc(first, frame.floor.wait[first]))
        for (first, second), switch in frame.model.before.items():
            if chosen(switch):
                self._arcs[second].append(_Arc(first, 0, switch))
        self._paid = []
        for (machine, first, second), switch in frame.model.follows.items():
            if chosen(switch) and (time := setups.time[machine, first, second]):
                self._arcs[second].append(_Arc(first, 0, switch, time, machine))
                self._paid.append(switch)
        self._rows: dict[int, Assignment] = {}
        self._binding: dict[int, _Arc] = {}
        self._broken = self._time()
        self.timetable: Timetable | None = None
        if self._broken is None:
            rows = (self._rows.get(op, row) for op, row in enumerate(part.current))
            self.timetable = frame.floor.timetable(rows)

    def _time(self) -> list[Any] | None:
        """Returns the decisions that clash, if any do."""
        frame, part = self._frame, self._frame.part
        waits = {
            op: [a.first for a in self._arcs[op] if a.first in part.moving] for op in self._machine
        }
        try:
            order = list(graphlib.TopologicalSorter(waits).static_order())
        except graphlib.CycleError as error:
            return [
                next(arc.switch for arc in self._arcs[second] if arc.first == first)
                for first, second in pairwise(error.args[1])
            ]
        for op in order:
            start, end = frame.floor.place(
                op, self._machine[op], self._earliest(op, part.ready[op])
            )
            self._rows[op] = Assignment(start, end, self._machine[op], op)
            if end > part.latest[op] and not part.whole:
                return self._path([op])
        for node, (start, _) in frame.kept_spans.items():
            if self._earliest(node, start) > start:
                return self._path([node])
        return None

    def _earliest(self, node: int, earliest: int) -> int:
        floor, kept_spans = self._frame.floor, self._frame.kept_spans
        for arc in self._arcs[node]:
            if arc.first == UNUSED:
                ready = floor.now
            else:
                ready = (kept_spans.get(arc.first) or self._rows[arc.first])[1] + arc.wait
            if arc.setup:
                calendar = floor.machines[arc.machine].calendar
                ready = calendar.place(max(ready, floor.now), arc.setup)[1]
            if ready > earliest:
                earliest, self._binding[node] = ready, arc
        return earliest

    def _path(self, nodes: Iterable[int]) -> list[Any]:
        """The decisions that keep these nodes from being earlier."""
        decisions, waiting, seen = [], list(nodes), set()
        while waiting:
            if (node := waiting.pop()) in seen:
                continue
            seen.add(node)
            if node in self._machine:
                decisions.append(self._frame.uses(node, self._machine[node]))
            if arc := self._binding.get(node):
                decisions.append(arc.switch)
                waiting += [arc.first] * (arc.first in self._machine)
        return decisions

    def exclusion(self) -> Exclusion:
        if self.timetable is None:
            return Exclusion(math.inf, self._broken or [])
        return Exclusion(self._frame.floor.cost(self.timetable), self._decisions())

    def _decisions(self) -> list[Any]:
        """While all of these hold, no schedule is cheaper."""
        floor = self._frame.floor
        costs, ends = (
            floor.costs,
            [self._rows.get(o, r).end for o, r in enumerate(self._frame.part.current)],
        )
        complete = floor.completions(ends)
        jobs = {job for job, end in enumerate(complete) if costs.of_job(job, end)}
        if costs.makespan:
            jobs.add(complete.index(max(complete)))
        if costs.max_tardiness:
            late = [
                w * (end - due)
                for w, end, due in zip(costs.weight, complete, costs.due, strict=True)
            ]
            jobs.add(late.index(max(late)))
        last = (max(floor.endings(job), key=ends.__getitem__) for job in jobs)
        return self._path(op for op in last if op in self._machine) + self._paid * bool(
            costs.setup_time
        )
