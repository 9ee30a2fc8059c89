"""Keeps a schedule close to an earlier one: it starts from that, and undoes needless changes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chainsched.core.incumbent import Incumbent
from chainsched.core.numbers import Array, rounding_slack
from chainsched.core.run import Run
from chainsched.core.tuning import Few, Probability, Several, tunable
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList, Guide
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.reinsertion.inserter import (
    Inserter,
    Wish,
    is_feasible,
    timetable_of,
)
from chainsched.heuristics.shop.ours.reinsertion.operators import wishes_of
from chainsched.heuristics.shop.ours.reinsertion.problem_data import Layout
from chainsched.heuristics.shop.ours.reinsertion.repair import timetable_near
from chainsched.problems.shop import ScheduledOperation, ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.dispatch import dispatch
from chainsched.problems.tasks.features import can_take
from chainsched.problems.tasks.holding import held
from chainsched.problems.tasks.timetable import Timetable

_UNKNOWN = -1
_SMALL_SHOP = 100  # Operations. Beyond this, a trial of wishes takes time in proportion.


@tunable("steadying")
class SteadyingTuning(NamedTuple):
    """How rescheduling keeps close to the earlier schedule."""

    time_share: Probability = 0.15
    """The share of the time for undoing changes. More leaves less for the search."""
    repair_share: Probability = 0.3
    """Where the earlier schedule breaks a rule, at most this share goes to repairing it."""
    entries: Few = 8
    """New jobs are tried at so many moments of the earlier schedule."""
    patience: Few = 40
    """It ends after so many trials for each displaced operation have undone nothing."""
    most_idle_trials: Several = 6000
    """It also ends after so many such trials in all, or fewer where a trial is slow."""


def steadily(
    floor: IndexedFloor,
    earlier: Sequence[ScheduledOperation],
    run: Run[ShopSolution],
    method: Callable[[Run[ShopSolution]], None],
    promised: bool,
) -> None:
    """Run ``method`` from the earlier schedule, which may lack operations or no longer fit.

    If that was ``promised``, operations also wait for their earlier starts where they can.
    """
    if len(earlier) == floor.operations:
        run.best.forget_tie_break()
        run.submit(ShopSolution(operations=tuple(earlier)))
    if not floor.free:
        run.submit(floor.to_solution(floor.timetable([])))
        return
    by_lists = can_take(dispatch, floor) and "earliness" not in floor.features()
    steadier = (_ByLists if by_lists else _ByWishes)(floor, earlier, promised, run)
    unchanged, share = run.best.objective, run.tuning(SteadyingTuning).time_share
    method_budget = run.budget.part(1 - share, iterations=run.budget.iterations)
    steadier.offer_start()
    method(run.with_budget(method_budget))
    solution, gained = run.best.solution, unchanged - run.best.objective
    if solution is not None and gained > rounding_slack(run.best.objective):
        steadied = steadier.undo_changes(floor.to_timetable(solution))
        run.best.forget_tie_break()
        steadier.offer(steadied)


class _Plan(NamedTuple):
    """What each operation is asked for. Those with an earlier turn go first."""

    turn: Array
    machine: Array
    mode: Array


class _Steadier(ABC):
    def __init__(
        self,
        floor: IndexedFloor,
        earlier: Sequence[ScheduledOperation],
        promised: bool,
        run: Run[ShopSolution],
    ) -> None:
        self._floor, self._promised, self._run = floor, promised, run
        self._tuning, self._job_of = run.tuning(SteadyingTuning), np.array(floor.job_of)
        self._cell_of = np.array([floor.machines_of[m.cell][0] for m in floor.machines])
        self._machine, self._mode = np.full((2, floor.operations), _UNKNOWN)
        self._wanted: dict[int, int] = {}
        for row in earlier:
            if (op := floor.operation_index(row.job, row.step)) not in floor.fixed_ops:
                self._wanted[op] = int(floor.scale.snapped(row.start, 1))
                self._machine[op], self._mode[op] = self._choice_in(op, row)
        self._known = np.fromiter(self._wanted, np.int64)
        self._start = np.zeros(floor.operations, np.int64)
        self._start[self._known] = list(self._wanted.values())

    def _choice_in(self, op: int, row: ScheduledOperation) -> tuple[int, int]:
        """The row's machine and mode, if the operation can still use them."""
        floor = self._floor
        for index, mode in enumerate(floor.modes[op]):
            named = None in (row.mode, mode.number) or row.mode == mode.number
            for machine in floor.machines_for(op, mode.cell) if named else ():
                if floor.label(machine) == (row.cell, row.machine):
                    return machine, index
        return _UNKNOWN, _UNKNOWN

    @abstractmethod
    def offer_start(self) -> None:
        """A schedule that is near the earlier one."""

    @abstractmethod
    def _reference(self, best: Timetable) -> Timetable:
        """What steps back lead to."""

    @abstractmethod
    def _plan(self, timetable: Timetable) -> _Plan: ...

    @abstractmethod
    def _timed(self, plan: _Plan) -> tuple[float, Timetable | None]: ...

    @abstractmethod
    def _off_time(self, start: Array, before: Array) -> Array:
        """Which starts count as changed."""

    def _most_idle_trials(self) -> int:
        return self._tuning.most_idle_trials

    def offer(self, timetable: Timetable) -> None:
        floor = self._floor
        waiting = held(floor, timetable, self._wanted) if self._promised else timetable
        self._run.offer(floor.cost(waiting), lambda: floor.to_solution(waiting))

    def _modes(self, timetable: Timetable) -> Array:
        if timetable.mode is not None:
            return timetable.mode.copy()
        modes = np.zeros(self._floor.operations, np.int64)
        wishes = wishes_of(self._floor, timetable)
        modes[list(wishes)] = [wish.mode for wish in wishes.values()]
        return modes

    def _displaced(self, timetable: Timetable, old: Timetable) -> tuple[Array, float]:
        """Those in another place, off time, or out of turn; and a measure of all such changes."""
        known, before = self._known, self._start[self._known]
        machine, start = timetable.machine[known], timetable.start[known]
        order = np.lexsort((before, start, machine))
        swapped = (np.diff(before[order]) < 0) & (np.diff(machine[order]) == 0)
        elsewhere = machine != self._machine[known]
        if self._floor.has_modes:
            elsewhere |= self._modes(timetable)[known] != self._mode[known]
        marks = 1.5 * elsewhere + self._off_time(start, before)
        marks[order[:-1][swapped]] += 0.5
        marks[order[1:][swapped]] += 0.5
        drift = np.abs(start - old.start[known]).sum() / (1 + np.ptp(old.end))
        return known[marks > 0], float(marks.sum() + drift)

    def undo_changes(self, best: Timetable) -> Timetable:
        """A descent that takes any step back towards the earlier schedule which costs nothing."""
        cost, old, run = self._floor.cost(best), self._reference(best), self._run
        ceiling, (displaced, distance) = cost + rounding_slack(cost), self._displaced(best, old)
        idle, patience, most = 0, self._tuning.patience, self._most_idle_trials()
        while idle < min(most, patience * len(displaced)) and not run.budget.exhausted():
            idle += 1
            cost, trial = self._timed(self._step_back(best, old, int(run.rng.choice(displaced))))
            if trial and cost <= ceiling and (now := self._displaced(trial, old))[1] <= distance:
                idle *= now[1] == distance
                best, (displaced, distance) = trial, now
        return best

    def _step_back(self, current: Timetable, old: Timetable, op: int) -> _Plan:
        """With some operations around ``op`` as the earlier schedule has them."""
        rng, (turns, machine, mode) = self._run.rng, (plan := self._plan(current))
        here, there, way = machine[op], old.machine[op], rng.integers(7)
        if way == 0 and self._cell_of[here] == self._cell_of[there]:
            later = current.start >= current.start[op] * rng.integers(2)
            later[list(self._floor.fixed_ops)] = False
            machine[later & (current.machine == here)] = there
            machine[later & (current.machine == there)] = here
            return plan
        reach = np.ptp(old.end) * rng.random() ** 3
        near = np.abs(old.start - old.start[op]) <= reach
        chosen = (
            np.arange(len(turns)) == op,
            np.arange(len(turns)) == op,
            self._job_of == self._job_of[op],
            near,
            near & (self._cell_of[old.machine] == self._cell_of[there]),
            old.start >= old.start[op],
            old.start <= old.start[op],
        )[way]
        turns[chosen], machine[chosen] = old.start[chosen], old.machine[chosen]
        if old.mode is not None:
            mode[chosen] = old.mode[chosen]
        return plan


class _ByLists(_Steadier):
    """Where every order gives a schedule, and starting early is best, the decoder times a plan."""

    @cached_property
    def _decoder(self) -> FloorDecoder:
        return FloorDecoder(self._floor)

    @cached_property
    def _activities(self) -> ActivityList:
        return self._decoder.new_list(Guide())

    def offer_start(self) -> None:
        self.offer(self._in_earlier_order)

    def _reference(self, best: Timetable) -> Timetable:
        return self._in_earlier_order

    def _plan(self, timetable: Timetable) -> _Plan:
        mode = self._modes(timetable) if self._floor.has_modes else self._mode
        return _Plan(timetable.start + timetable.end * 1e-9, timetable.machine.copy(), mode)

    def _off_time(self, start: Array, before: Array) -> Array:
        return start > before  # One that is early can wait.

    def _timed(self, plan: _Plan) -> tuple[float, Timetable]:
        decoder, activities = self._decoder, self._activities
        decoder.choose(activities, plan.machine, plan.mode)
        order = np.argsort(plan.turn[decoder.listed], kind="stable")
        decoder.arrange(decoder.listed[order], activities)
        return decoder.load_sequences(activities), decoder.timetable(activities)

    @cached_property
    def _in_earlier_order(self) -> Timetable:
        floor = self._floor
        turns, machine, mode = plan = _Plan(
            self._start.astype(float), self._machine.copy(), self._mode.copy()
        )
        for start, _, place, op in floor.fixed_ops.values():
            turns[op], machine[op], mode[op] = start, place, 0
        new = [op for op in floor.free if op not in self._wanted]
        alone = np.array(floor.alone[0])[new] - floor.now
        last = max([floor.now, *self._wanted.values()]) + 1
        trials = []
        for entry in np.linspace(last, floor.now - 1, self._tuning.entries if new else 1):
            turns[new] = entry + alone
            trials.append(self._timed(plan))
        return min(trials, key=lambda trial: trial[0])[1]


class _ByWishes(_Steadier):
    """Under any rules. A turn is a wished start, and a plan that breaks a rule is rejected."""

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self._floor)

    def offer_start(self) -> None:
        if math.isfinite(self._run.best.objective):
            return
        wishes = {
            op: Wish(int(self._start[op]), int(self._machine[op]), int(self._mode[op]))
            for op in self._wanted
        }
        repair = self._run.with_budget(self._run.budget.part(self._tuning.repair_share))
        if timetable := timetable_near(self._floor, wishes, repair):
            self.offer(timetable)

    def _most_idle_trials(self) -> int:
        return self._tuning.most_idle_trials // (1 + self._floor.operations // _SMALL_SHOP)

    def undo_changes(self, best: Timetable) -> Timetable:
        waiting = held(self._floor, best, self._wanted)
        return super().undo_changes(waiting._replace(mode=self._modes(best)))

    def _reference(self, best: Timetable) -> Timetable:
        usable = self._machine != _UNKNOWN
        start = np.where(usable, np.maximum(self._start, self._floor.now), best.start)
        machine = np.where(usable, self._machine, best.machine)
        mode = np.where(usable, self._mode, self._modes(best))
        return Timetable(machine, start, start + best.end - best.start, mode)

    def _plan(self, timetable: Timetable) -> _Plan:
        return _Plan(timetable.start.copy(), timetable.machine.copy(), self._modes(timetable))

    def _off_time(self, start: Array, before: Array) -> Array:
        return np.not_equal(start, before)

    def _timed(self, plan: _Plan) -> tuple[float, Timetable | None]:
        floor, rows = self._floor, list(zip(*(column.tolist() for column in plan), strict=True))
        if any(floor.machines[plan.machine[op]].number != n for op, n in floor.pinned.items()):
            return math.inf, None
        # The run itself counts as finished once its schedule is proven optimal.
        unproven = replace(self._run, best=Incumbent(lambda: 0))
        inserter = Inserter(self._layout, unproven, self._run.rng)
        timed = inserter.follow({op: Wish(*rows[op]) for op in floor.free}, (), holds=True)
        if not (timed and is_feasible(inserter.best.standing)):
            return math.inf, None
        return inserter.best.standing.cost, timetable_of(self._layout, inserter.best.data)
