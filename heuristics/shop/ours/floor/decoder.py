"""Turns an order of the shop floor's operations into a schedule."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from typing_extensions import TypeVar

from chainsched.core.numbers import Array
from chainsched.heuristics.decoder import Decoder
from chainsched.heuristics.loops.repetition import tasks_in_sequence
from chainsched.heuristics.shop.ours.floor.activity_list import (
    ANY,
    ActivityList,
    Guide,
    make_activity_list,
)
from chainsched.heuristics.shop.ours.floor.further import INFEASIBLE, TAKEN, make_further
from chainsched.heuristics.shop.ours.floor.problem_data import (
    ProblemData,
    first_private,
    listed_operations,
    make_problem_data,
)
from chainsched.heuristics.shop.ours.floor.rows import Activity, Choice, Limit, Step, Totals
from chainsched.heuristics.shop.ours.floor.sweep import load
from chainsched.heuristics.shop.ours.floor.tuning import FloorAnnealingTuning
from chainsched.kernels.jit import kernel
from chainsched.problems.tasks.features import FLOOR, takes
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S", default=Any)


class FloorDecoder(Decoder[S]):
    """Appends the operations in order, each to the machine on which it ends first.

    Under fixed routing a number stands for its job's next operation. One whose parts are not done
    yet follows the last of them, and a fixed one is passed over. A mode's cost counts against
    its end, and a mode that would break a budget or a deadline comes last.
    """

    @takes(*FLOOR, *TAKEN)
    def __init__(self, tasks: TaskModel[S]) -> None:
        self.tasks, self.problem = tasks, make_problem_data(tasks)
        self.listed = listed_operations(tasks)
        self.further = make_further(tasks, self.problem)
        self.extras = True if self.further else self.problem.extras
        self.can_breach = bool(self.further and self.further.can_breach)
        self._may_bridge, self._machines = (
            self.problem.may_bridge,
            _real_machines(tasks, self.problem),
        )
        self.length, self.job_of = tasks.operations, np.array(tasks.job_of)
        self._is_listed = np.isin(np.arange(self.length), self.listed)
        self._arcs_in = np.diff(self.problem.steps[Step.befores])
        self._activities = self.new_list(Guide())

    def new_list(self, guide: Guide, tuning: FloorAnnealingTuning | None = None) -> ActivityList:
        tuning = tuning or FloorAnnealingTuning()
        return make_activity_list(self.problem, len(self.listed), guide, tuning)

    def load(self, activities: ActivityList) -> float:
        """Time the list, and return its objective, or at least `INFEASIBLE`.

        If a bridge is missing, none is used.
        """
        if (cost := load(self.problem, activities, self.extras, self.further)) == math.inf:
            activities.ops[Activity.bridged] = 0
            return load(self.problem, activities, self.extras, self.further)
        return cost

    def breaches(self, activities: ActivityList) -> bool:
        """Whether the timed list breaks a deadline, a pin or a budget."""
        spare = activities.states[-1, len(activities.state) - len(self.tasks.budgets) :]
        return bool(activities.ahead[Totals.overrun][-1] or (spare < 0).any())

    def softened(self, activities: ActivityList, cost: float, share: float) -> float:
        """The timed list's cost, to which a breach adds only a ``share`` for each tick."""
        if cost < INFEASIBLE:
            return cost
        whole, rates = activities.ahead[-1:], self.problem.rates
        terms = whole[Totals.makespan], whole[Totals.worst], whole[Totals.setups]
        objective, breach = (
            (whole[Totals.sums] + np.dot(rates, terms)).item(),
            cost / INFEASIBLE - 1,
        )
        return float(objective + (share * objective + activities.guide.breach) * breach)

    def late(self, activities: ActivityList) -> Array:
        """For each operation of the timed list, whether it misses a deadline or a pinned start."""
        _, start, end, _ = self.timetable(activities)
        if self.further is None:
            return np.zeros(len(start), bool)
        limits = self.further.limits
        late: Array = (start > limits[Limit.latest_start]) | (end > limits[Limit.latest_end])
        return late

    def load_sequences(self, activities: ActivityList) -> float:
        """Like `load`, for a list from a schedule that may have bridges anywhere."""
        if self._may_bridge:
            wanted, activities.ops[Activity.bridged] = activities.ops[Activity.wanted].copy(), 0
            without = self.load(activities)
            activities.ops[Activity.wanted], activities.ops[Activity.bridged] = wanted, 1
            if (cost := self.load(activities)) < without:
                return cost
            activities.ops[Activity.wanted], activities.ops[Activity.bridged] = wanted, 0
        return self.load(activities)

    def arrange(self, turns: Array, activities: ActivityList) -> None:
        """List the operations in their turns, or else as soon as those that they wait for are."""
        list_when_ready(self.problem, turns, self._arcs_in + 1, activities.order)

    def cost(self, permutation: Sequence[int]) -> float:
        order, activities = self.checked(permutation), self._activities
        if not self.tasks.open:
            order = tasks_in_sequence(self.job_of[order]).astype(np.int64)
        order = order[self._is_listed[order]]
        self.arrange(
            order[np.argsort(self.problem.steps[Step.fixed][order], kind="stable")], activities
        )
        activities.ops[Activity.wanted] = ANY
        return self.load(activities)

    def solution(self, permutation: Sequence[int]) -> S | None:
        if self.cost(permutation) >= INFEASIBLE:
            return None
        return self.tasks.to_solution(self.timetable(self._activities))

    def timetable(self, activities: ActivityList) -> Timetable:
        ops = activities.ops[:-1]
        end = ops[Activity.kept] - self.problem.steps[Step.wait][:-1]
        timetable = self.timetable_of(ops[Activity.choice], ops[Activity.start].copy(), end)
        for fixed in self.tasks.fixed_ops.values():
            timetable.start[fixed.operation], timetable.end[fixed.operation] = fixed[:2]
        return timetable

    def timetable_of(self, choice: Array, start: Array, end: Array) -> Timetable:
        mode = self.problem.choices[Choice.mode][choice] if self.tasks.has_modes else None
        return Timetable(self._machines[choice], start, end, mode)

    def choose(self, activities: ActivityList, machine: Array, mode: Array | None = None) -> None:
        """Ask for each operation's machine and mode, or for any where it has no such choice."""
        ops = self.problem.choices[Choice.operation]
        matches = self._machines == machine[ops]
        if mode is not None and self.tasks.has_modes:
            matches &= self.problem.choices[Choice.mode] == mode[ops]
        taken = np.flatnonzero(matches)[::-1]  # Of several the last is kept, and so the quickest.
        activities.ops[Activity.wanted] = ANY
        activities.ops[Activity.wanted][ops[taken]] = taken

    def follow(self, timetable: Timetable, activities: ActivityList) -> float:
        """Load the choices and sequences of a feasible schedule, and return the objective."""
        self.choose(activities, timetable.machine, timetable.mode)
        keys = timetable.end[self.listed], timetable.start[self.listed]
        activities.order[:] = self.listed[np.lexsort(keys)]
        return self.load_sequences(activities)

    def tightened(self, timetable: Timetable) -> Timetable:
        """The schedule with no needless idle time, unless that costs more."""
        if self.follow(timetable, activities := self.new_list(Guide())) >= INFEASIBLE:
            return timetable
        return min(self.timetable(activities), timetable, key=self.tasks.cost)


def _real_machines(tasks: TaskModel, problem: ProblemData) -> Array:
    """Each choice's machine in the task model, where each private one has a number of its own."""
    machines = problem.choices[Choice.machine].copy()
    private = np.flatnonzero(machines >= first_private(tasks))
    rows = problem.choices[private]
    modes = zip(rows[Choice.operation].tolist(), rows[Choice.mode].tolist(), strict=True)
    machines[private] = [tasks.machines_of[tasks.modes[op][mode].cell][0] for op, mode in modes]
    return machines


@kernel
def list_when_ready(problem: ProblemData, turns: Array, missing: Array, order: Array) -> None:
    """An operation is ``missing`` its own turn, and those that it waits for."""
    place = looked_at = 0
    for op in turns:
        missing[op] -= 1
        if missing[op] == 0:
            order[place], place = op, place + 1
        while looked_at < place:
            listed, looked_at = order[looked_at], looked_at + 1
            for link in range(problem.steps[listed].afters, problem.steps[listed + 1].afters):
                later = problem.afters[link]
                missing[later] -= 1
                if missing[later] == 0:
                    order[place], place = later, place + 1
