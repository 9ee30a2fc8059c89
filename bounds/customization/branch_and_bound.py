"""Branch and bound over each task's option and start. It proves what holding costs make hard."""

import heapq
import threading
from typing import NamedTuple

import numpy as np

from chainsched.bounds.customization.branching import (
    OrderBranchingTuning,
    Workspace,
    ascend,
    branch,
)
from chainsched.bounds.customization.relaxation import Node
from chainsched.bounds.customization.subject import OrdersSubject
from chainsched.bounds.customization.tree import NONE, Layout, Option, lay_out
from chainsched.core.run import Run
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.tasks.horizon import latest_ends
from chainsched.problems.tasks.timetable import Timetable

SOURCE = "branch and bound"

# Options times ticks. It keeps a node under half a megabyte, and its bounding within a slice.
_MOST_STARTS = 60_000
# For the nodes that wait in the order of their bounds. Beyond it the search is depth first.
_QUEUE_BYTES = 150e6
# Multipliers are whole numbers too, so the best cost is cut into about this many units.
_UNITS = 2**34
_ROOT_ROUNDS = 200


class OpenNode(NamedTuple):
    bound: int
    number: int
    """The root's is 0."""
    node: Node


class BranchAndBound:
    """What the threads of one run share. Each takes the node of least bound, and dives from it."""

    def __init__(
        self, subject: OrdersSubject, run: Run[CustomizationSolution], layout: Layout, scale: int
    ) -> None:
        self.subject, self.run, self.layout, self._scale = subject, run, layout, scale
        options, moments = layout.costs.shape
        multipliers = np.zeros((len(layout.tree.user_first) - 1, moments))
        self.root = Node(layout.costs, np.tile([0, moments], (options, 1)), multipliers)
        self.first_gap = 0
        """It is 0 until the root has been bounded."""
        self._nodes, self._lock = 1, threading.Lock()
        self._queue = [OpenNode(0, 0, self.root.copy())]
        self._dives: list[list[OpenNode]] = []

    @staticmethod
    def of(subject: OrdersSubject, run: Run[CustomizationSolution]) -> "BranchAndBound | None":
        """None without holding costs, or with too many starts. The run must have a solution."""
        tasks, best = subject.tasks, run.best.solution
        assert best is not None
        latest = latest_ends(tasks, subject.to_timetable(best))
        starts = (max(latest) + 1) * sum(map(len, tasks.times))
        if starts > _MOST_STARTS or not any(tasks.holding):
            return None
        scale = max(1, _UNITS // (subject.steps(run.best.objective) + 1))
        layout = lay_out(tasks, latest, subject.step, scale)
        return layout and BranchAndBound(subject, run, layout, scale)

    def ceiling(self) -> int:
        """The greatest cost that would improve on the best."""
        return (self.subject.steps(self.run.best.objective) - 1) * self._scale

    def gap(self) -> float:
        """Between the best schedule and the least bound of an open node."""
        with self._lock:
            return self.run.best.objective - self._bound()

    def enlist(self) -> list[OpenNode]:
        """A thread's own stack. A node stays on it until its children replace it."""
        with self._lock:
            self._dives.append([])
            return self._dives[-1]

    def refill(self, dive: list[OpenNode]) -> None:
        with self._lock:
            if self._queue and not dive:
                dive.append(heapq.heappop(self._queue))

    def replace(self, dive: list[OpenNode], children: list[tuple[int, Node]]) -> None:
        """The dive goes on with the last of the children."""
        with self._lock:
            dive.pop()
            for bound, node in children:
                dive.append(OpenNode(bound, self._nodes, node))
                self._nodes += 1
            while len(dive) > 1 and len(self._queue) * self.root.costs.nbytes < _QUEUE_BYTES:
                heapq.heappush(self._queue, dive.pop(0))

    def report(self) -> None:
        with self._lock:
            bound = self._bound()
            self.run.details["nodes"] = self._nodes
        self.run.raise_bound(bound, SOURCE)

    def _bound(self) -> float:
        waiting = (entry.bound for nodes in (self._queue[:1], *self._dives) for entry in nodes)
        least = min([*waiting, self.ceiling() + 1])
        return float(-(-least // self._scale) * self.subject.step)


class Dive:
    """One thread's part."""

    def __init__(self, search: BranchAndBound) -> None:
        self._search, self._tree, self._stack = search, search.layout.tree, search.enlist()
        self._space = Workspace.of(self._tree, search.root)
        self._tuning = search.run.tuning(OrderBranchingTuning)

    @property
    def work(self) -> int:
        return int(self._space.tables.effort.work)

    def step(self, work: float) -> bool:
        """Go on for about so much work. False if other threads hold every open node."""
        search, until, worked = self._search, self.work + work, False
        while self.work < until and not search.run.finished():
            search.refill(self._stack)
            if not self._stack:
                break
            search.replace(self._stack, self._expand(self._stack[-1]))
            worked = True
        search.report()
        return worked

    def solve_part(self, current: Timetable, free: list[int], shift: int, work: float) -> bool:
        """Whether nothing better is left where the other tasks move by at most ``shift``."""
        search, until = self._search, self.work + work
        node, task = search.root.copy(), search.layout.task_of
        kept = np.flatnonzero(~np.isin(task, [NONE, *free]))
        start, window = current.start[task[kept]], node.window
        stays = self._tree.options[Option.resource][kept] == current.machine[task[kept]]
        window[kept, 0] = np.maximum(window[kept, 0], start - shift)
        window[kept, 1] = np.minimum(window[kept, 1], start + shift + 1) * stays
        stack = [(0, node)]
        while stack and self.work < until and not search.run.finished():
            bound, node = stack.pop()
            stack += self._expand(OpenNode(bound, NONE, node))
        return not stack

    def _expand(self, entry: OpenNode) -> list[tuple[int, Node]]:
        search, tuning, node = self._search, self._tuning, entry.node
        ceiling = search.ceiling()
        if entry.bound > ceiling:
            return []
        aim = ceiling + 1 + tuning.overshoot * search.first_gap
        rounds = tuning.node_rounds if entry.number else _ROOT_ROUNDS
        bound = ascend(
            self._tree, node, self._space.tables, ceiling, aim, rounds, tuning.least_gain, tuning
        )
        if bound > ceiling:
            return []
        if not entry.number:
            search.root, search.first_gap = node.copy(), ceiling + 1 - bound
        children, bounds = (node.copy(), node.copy()), np.zeros(2, np.int64)
        if not branch(self._tree, node, self._space, children, bounds, bound, ceiling, aim, tuning):
            self._submit(node)
            return []
        inherited = np.maximum(bounds, max(bound, entry.bound)).tolist()
        return [
            (inherited[side], children[side])
            for side in np.argsort(-bounds)
            if bounds[side] <= ceiling
        ]

    def _submit(self, leaf: Node) -> None:
        """Each task has one option and start left."""
        search, options, task_of = self._search, self._tree.options, self._search.layout.task_of
        left = np.flatnonzero((leaf.window[:, 0] < leaf.window[:, 1]) & (task_of != NONE))
        left = left[task_of[left].argsort()]
        start = leaf.window[left, 0]
        timetable = Timetable(
            options[Option.resource][left], start, start + options[Option.time][left]
        )
        search.run.submit(search.subject.to_solution(timetable))
