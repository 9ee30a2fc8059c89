"""One thread's schedule, and the kernels that build and improve it in slices."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SLICE_SECONDS
from chainsched.heuristics.shop.ours.reinsertion.annealing import Saved, anneal
from chainsched.heuristics.shop.ours.reinsertion.building import build, follow
from chainsched.heuristics.shop.ours.reinsertion.problem_data import Layout
from chainsched.heuristics.shop.ours.reinsertion.rows import (
    NONE,
    Candidate,
    Change,
    Job,
    Level,
    Mark,
    Need,
    Node,
    Piece,
    Slot,
    Spot,
    Standing,
    Status,
    Step,
    Work,
)
from chainsched.heuristics.shop.ours.reinsertion.tuning import ReinsertionTuning
from chainsched.kernels.draws import random_state
from chainsched.kernels.records import record, table
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.timetable import Timetable

SPEED = 8e6
"""Operations timed in a second, roughly."""
SLICE = int(SLICE_SECONDS * SPEED)

# In delay rates.
_BUILDING_PENALTY, _FIRST_PENALTY = 1e7, 1e2
_TRAILS = 16


class Wish(NamedTuple):
    """How an operation should run. The mode is its place in `TaskModel.modes`."""

    start: int
    machine: int
    mode: int


def rank(standing: Standing) -> tuple[int, float, float]:
    return standing.absent, standing.violation, standing.cost


def is_feasible(standing: Standing) -> bool:
    return not (standing.absent or standing.violation)


def timetable_of(layout: Layout, data: Array) -> Timetable:
    schedule, count = layout.schedule(data), layout.tasks.operations
    nodes = schedule.nodes[:count]
    mode = nodes[Node.option] - layout.problem.steps[Step.modes][:count]
    columns = schedule.slots[Slot.resource][:count], nodes[Node.start], nodes[Node.end]
    return Timetable(columns[0].copy(), columns[1].copy(), columns[2].copy(), mode)


class Inserter:
    def __init__(self, layout: Layout, run: Run[Any], rng: np.random.Generator) -> None:
        self._layout, self._run, self._tuning = layout, run, run.tuning(ReinsertionTuning)
        self._problem, self._schedule = layout.problem, layout.schedule(layout.empty.copy())
        self._standing, self._work = record(Standing), self._new_work(rng)
        self.current, self.best = (Saved(layout.empty.copy(), record(Standing)) for _ in range(2))
        self.best.standing.absent = FOREVER
        facts = self._problem.facts
        self._guide = self._tuning.guide * facts.delay_rate / layout.tasks.jobs
        self._load = 0.0
        self._unit = facts.delay_rate * facts.mean_time

    def _new_work(self, rng: np.random.Generator) -> Work:
        layout, tasks, tuning = self._layout, self._layout.tasks, self._tuning
        longest = int(np.diff(tasks.job_first).max())
        heads = range(tasks.operations, tasks.operations + len(tasks.machines))
        order = np.array([*heads, *tasks.fixed_ops, *tasks.free], np.int64)
        return Work(
            record(Status),
            record(Spot),
            table(Mark, layout.nodes),
            table(Change, _TRAILS * len(order)),
            np.zeros(len(order), np.int64),
            order,
            np.zeros(layout.most_members, np.int64),
            np.zeros(self._problem.needs[Need.size].max(initial=0), np.int64),
            table(Candidate, longest * (tuning.gaps + tuning.pushing_spots)),
            table(Level, longest),
            table(Piece, tuning.most_removed),
            np.zeros(tasks.operations, np.int64),
            random_state(rng),
        )

    def build(self, *batches: Sequence[int] | Array, onto: Array | None = None) -> bool:
        """Insert these jobs into a saved schedule, or an empty one, and make that the current one.

        False if time runs out, or if what they are inserted into cannot be timed.
        """
        status, standing = self._work.status, self._standing
        self._schedule.data[:] = self._layout.empty if onto is None else onto
        status.load = self._load
        status.penalty = _BUILDING_PENALTY * self._problem.facts.delay_rate
        status.guide, state = self._guide, (self._problem, self._schedule, self._work, self._tuning)
        for batch in batches or [()]:
            jobs, index = np.array(batch, np.int64), 0
            for _ in self._run.slices():
                if (index := build(*state, jobs, index, standing, SLICE)) in (NONE, len(jobs)):
                    break
            else:
                return False
            if index == NONE:
                return False
        status.penalty = _FIRST_PENALTY * self._problem.facts.delay_rate
        for saved in (self.current, self.best)[: 1 + (rank(standing) < rank(self.best.standing))]:
            saved.data[:] = self._schedule.data
            for field in Standing.dtype.names or ():
                setattr(saved.standing, field, getattr(standing, field))
        return True

    def follow(self, wishes: Mapping[int, Wish], order: Iterable[int], holds: bool) -> bool:
        """Start from the wishes. Jobs that lack one, or are caught in a cycle, are inserted."""
        tasks, order = self._layout.tasks, list(order)
        left_out = {tasks.job_of[op] for op in tasks.free if op not in wishes}
        for attempt in range(tasks.jobs + 1):
            self._list({o: w for o, w in wishes.items() if tasks.job_of[o] not in left_out}, holds)
            if self.build([job for job in order if job in left_out], onto=self._schedule.data):
                return True
            if self._run.finished() or left_out.issuperset(order):
                break
            left_out |= self._around_the_fault(order, left_out, 1 + attempt**2 // 16)
        return False

    def _list(self, wishes: Mapping[int, Wish], holds: bool) -> None:
        tasks, nodes, modes = (
            self._layout.tasks,
            self._schedule.nodes,
            self._problem.steps[Step.modes],
        )
        self._schedule.data[:] = self._layout.empty
        starts = {op: max(wish.start, tasks.now) for op, wish in wishes.items()}
        for op in sorted(starts):
            if op > tasks.job_first[tasks.job_of[op]]:
                starts[op] = max(starts[op], starts.get(op - 1, tasks.now))
        rows = [(op, modes[op] + w.mode, w.machine, starts[op]) for op, w in wishes.items()]
        listed = np.array(rows, np.int64).reshape(-1, 4)
        ops, start = listed[:, 0], listed[:, 3]
        nodes[Node.start][ops] = nodes[Node.end][ops] = start
        # At one moment, those of no time come first, as far as their jobs allow.
        lasts = {op: tasks.modes[op][wish.mode].time > 0 for op, wish in wishes.items()}
        for op in sorted(lasts):
            if op > tasks.job_first[tasks.job_of[op]] and starts.get(op - 1) == starts[op]:
                lasts[op] |= lasts[op - 1]
        ordered = listed[np.lexsort((ops, np.array([lasts[op] for op in wishes]), start))]
        follow(self._problem, self._schedule, self._work, ordered, holds)

    def _around_the_fault(self, order: Sequence[int], left_out: set[int], count: int) -> set[int]:
        """The jobs that are nearest in the order of starts to where the timing failed."""
        tasks, by_start = self._layout.tasks, self._work.order
        fault = int(np.flatnonzero(by_start == self._work.status.culprit)[0])
        nearest = by_start[np.argsort(abs(np.arange(len(by_start)) - fault), kind="stable")]
        jobs = (tasks.job_of[op] for op in nearest.tolist() if op < tasks.operations)
        movable = set(order) - left_out
        return set([job for job in dict.fromkeys(jobs) if job in movable][:count])

    def troubled_jobs(self) -> Array:
        """Those that the schedule which was built last lacks, or in which it breaks a limit."""
        ops, steps = self._work.troubled[: self._work.status.troubled], self._problem.steps
        nodes, own = self._schedule.nodes[ops], steps[ops]
        late = (nodes[Node.start] > own[Step.latest_start]) | (
            nodes[Node.end] > own[Step.latest_end]
        )
        return np.unique(own[Step.job][late | (nodes[Node.option] == NONE)])

    def completions(self) -> Array:
        """Of the best schedule."""
        last, nodes = self._problem.jobs[Job.last][:-1], self._layout.schedule(self.best.data).nodes
        complete: Array = nodes[Node.end][last] + self._problem.steps[Step.rest][last]
        return complete

    def weigh_load(self) -> None:
        """Price machine time by what a delay of all jobs would cost in the best schedule."""
        jobs, tasks = self._problem.jobs[:-1], self._layout.tasks
        late = self.completions() >= jobs[Job.due]
        rate = jobs[Job.flow].sum() + jobs[Job.tardiness][late].sum() + tasks.costs.makespan
        machines = max(1, sum(machine.number > 0 for machine in tasks.machines))
        self._load = self._tuning.load * float(rate) / machines

    def anneal(self, amount: int, temperature: float, steering: float = 1.0) -> None:
        """One slice. The temperature is relative, and ``steering`` scales the guide and load."""
        status = self._work.status
        status.guide, status.load = steering * self._guide, steering * self._load
        state = self._problem, self._schedule, self._work, self._tuning, self.current, self.best
        anneal(*state, self._standing, amount, temperature * self._unit)
