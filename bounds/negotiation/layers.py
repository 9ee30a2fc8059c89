"""The labels after each number of steps, built on several threads within a limit on memory."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import TypeVar

import numpy as np

from chainsched.bounds.negotiation.completion import Completion
from chainsched.bounds.negotiation.jobs import Job, Jobs
from chainsched.bounds.negotiation.labels import (
    MOST_JOBS,
    JobLeft,
    Label,
    extend,
    keep_within,
    mark_dominated,
)
from chainsched.bounds.negotiation.multipliers import root
from chainsched.core.numbers import Array
from chainsched.kernels.records import Table, table

T = TypeVar("T")

# The labels of one kernel call, and the fewest that are worth waking a thread for.
_EXTENDED, _COMPARED, _FEWEST_SHARED = 8192, 200_000, 500
_NO_LIMIT = float(np.finfo(float).max)


class Stopped(Exception):  # noqa: N818
    """The run has finished in the middle of a layer."""


class Layers:
    """One pass over the steps. Which labels it keeps does not depend on the threads' timing."""

    def __init__(
        self,
        jobs: Jobs,
        tables: Completion,
        capacity: int,
        threads: tuple[Executor, int],
        finished: Callable[[], bool],
    ) -> None:
        self._jobs, self._tables, self._capacity, self._finished = jobs, tables, capacity, finished
        self._pool, self._threads = threads
        self._store = self.labels = root(jobs, tables)
        self._children, self._count = table(Label, 0), 0
        self._buffers = [table(Label, 0) for _ in range(self._threads)]
        self._history: list[Array] = []
        self._remembered = 0
        self.steps_left = len(jobs.rows) + int(np.count_nonzero(jobs.rows[Job.make]))
        self.least_dropped = math.inf
        """The least bound of a label that was dropped only for lack of room."""

    @property
    def growing(self) -> bool:
        return self.steps_left > 0 and len(self.labels) > 0

    def advance(self, target: float, width: int) -> None:
        """Take one step from every label, and keep at most the ``width`` best children."""
        self._count, first = 0, 0
        while first < len(self.labels):
            threads = self._threads_for(len(self.labels) - first)
            size = min(_EXTENDED, -(-(len(self.labels) - first) // threads))
            for children in self._on_threads(partial(self._extend, first, size, target), threads):
                if self._count and self._count + len(children) > self._capacity:
                    target = self._thin(target, self._capacity * 3 // 4)
                self._append(children, target)
            first += threads * size
        self._thin(target, width)
        self._store, self._children = self._children, self._store
        self.labels, self.steps_left = self._store[: self._count], self.steps_left - 1
        self._remember()

    def steps_to(self, index: int) -> list[int]:
        """The job of each step that led to this label."""
        jobs = []
        for origins in reversed(self._history):
            index, job = divmod(int(origins[index]), MOST_JOBS)
            jobs.append(job)
        return jobs[::-1]

    def _threads_for(self, labels: int) -> int:
        return max(1, min(self._threads, labels // _FEWEST_SHARED))

    def _on_threads(self, work: Callable[[int], T], threads: int) -> list[T]:
        if self._finished():
            raise Stopped
        others = [self._pool.submit(work, rank) for rank in range(1, threads)]
        return [work(0), *(other.result() for other in others)]

    def _extend(self, first: int, size: int, target: float, rank: int) -> Table[Label]:
        first, count = first + rank * size, len(self._jobs.rows)
        if len(self._buffers[rank]) < size * count:
            self._buffers[rank] = table(Label, min(_EXTENDED, 4 * size) * count)
        parents, children = self.labels[first : first + size], self._buffers[rank]
        left = table(JobLeft, count)
        return children[: extend(self._jobs, self._tables, parents, first, children, left, target)]

    def _append(self, children: Table[Label], target: float) -> None:
        if (needed := self._count + len(children)) > len(self._children):
            larger = table(Label, max(needed, min(self._capacity, 4 * needed)))
            keep_within(self._children[: self._count], larger, _NO_LIMIT)
            self._children = larger
        self._count += keep_within(children, self._children[self._count :], target)

    def _thin(self, target: float, width: int) -> float:
        """Remove dominated children, and then the worst. Returns the target for further ones."""
        children, threads = self._children[: self._count], self._threads_for(self._count // 10)
        heads = np.full(1 << self._count.bit_length(), -1, np.int32)
        links = np.empty(self._count, np.int32)

        def compare(span: tuple[int, int], rank: int) -> None:
            mark_dominated(self._jobs, children, heads, links, span, (rank, threads))

        for first in range(0, self._count, _COMPARED):
            span = first, min(self._count, first + _COMPARED)
            self._on_threads(partial(compare, span), threads)
        self._count = keep_within(children, children, target)
        if self._count <= width:
            return target
        children = children[: self._count]
        bounds = children[Label.bound]
        dropped = float(np.partition(bounds, width)[width])
        self.least_dropped = min(self.least_dropped, dropped)
        tied = np.flatnonzero(bounds == dropped)
        bounds[tied[width - np.count_nonzero(bounds < dropped) :]] = math.inf
        self._count = keep_within(children, children, dropped)
        return dropped

    def _remember(self) -> None:
        origins = self.labels[Label.parent] * MOST_JOBS + self.labels[Label.job]
        self._history.append(origins.astype(np.uint32))
        self._remembered += len(origins)
        if self._remembered > 4 * self._capacity:
            self._forget_dead_ends()

    def _forget_dead_ends(self) -> None:
        self._remembered = 0
        for layer in range(len(self._history) - 1, 0, -1):
            parents, jobs = np.divmod(self._history[layer], MOST_JOBS)
            alive = np.zeros(len(self._history[layer - 1]), bool)
            alive[parents] = True
            self._history[layer - 1] = self._history[layer - 1][alive]
            self._history[layer] = (
                np.cumsum(alive, dtype=np.uint32)[parents] - 1
            ) * MOST_JOBS + jobs
