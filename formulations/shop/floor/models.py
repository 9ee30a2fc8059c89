"""The shop floor's formulation, for the whole problem or for a part of a schedule."""

import math
from collections.abc import Collection, Iterator
from copy import copy

from chainsched.core.run import Run
from chainsched.formulations.base import (
    MAX_MODEL_SIZE,
    Exclusion,
    Formulation,
    Model,
    Naming,
    add_constraints,
    in_ticks,
    pyo,
    require_buildable,
)
from chainsched.formulations.runner import solve_restricted, solve_whole
from chainsched.formulations.scaling import coarse_unit
from chainsched.formulations.shop.floor import rules
from chainsched.formulations.shop.floor.calendars import Calendars
from chainsched.formulations.shop.floor.crews import Crews
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.formulations.shop.floor.machine_clocks import MachineClocks
from chainsched.formulations.shop.floor.objective import Objective
from chainsched.formulations.shop.floor.part import Part
from chainsched.formulations.shop.floor.row_timing import Differences, RowTiming
from chainsched.formulations.shop.floor.setups import UNUSED, Setups
from chainsched.formulations.shop.floor.timing import Timing
from chainsched.formulations.shop.trial import trial_horizon
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.dispatch import first_schedule
from chainsched.problems.tasks.features import FLOOR, RULES, declared, takes
from chainsched.problems.tasks.horizon import latest_ends, without_idling
from chainsched.problems.tasks.model import NO_SCHEDULE
from chainsched.problems.tasks.timetable import Assignment, Timetable


class FloorModel(Formulation[ShopSolution]):
    """Moves the ``chosen`` operations among the others, or else all that are not fixed.

    The latter needs no ``current`` timetable. A ``horizon`` may leave out the best schedules.
    """

    infeasibility = NO_SCHEDULE
    trusts_presolve = False

    @takes(*FLOOR, *RULES)
    def __init__(
        self,
        floor: IndexedFloor,
        current: Timetable | None,
        chosen: Collection[int] | None = None,
        horizon: int | None = None,
    ) -> None:
        latest = None if horizon is None else [min(horizon, t) for t in latest_ends(floor, current)]
        self.floor, self.current, self.part = floor, current, Part(floor, current, chosen, latest)

    def size(self) -> int:
        return self.part.size()

    def build(self, rounded: bool = True) -> Model:
        model = pyo.ConcreteModel(name="shop")
        self.frame = frame = Frame(self.part, model, rounded)
        calendars = Calendars(frame)
        clocks = MachineClocks(frame, calendars)
        self.setups, crews, order = Setups(frame, clocks), Crews(frame), rules.JobOrder(frame)
        objective = Objective(frame, self.setups)
        self._valued = frame, calendars, clocks, self.setups, crews, order, objective
        self._differences: Differences | None = None
        model.objective = pyo.Objective(expr=objective.expression())
        pieces = {
            "assignment": frame.assignment(),
            "modes": frame.modes(),
            "budgets": rules.budgets(frame),
            "precedence": frame.precedence(),
            "windows": rules.windows(frame),
            "lags": rules.lags(frame),
            "one_at_a_time": frame.one_at_a_time(),
            "job_order": order.rows(),
            "calendars": calendars.rows(),
            "durations": calendars.durations(),
            "neighbours": self.setups.neighbours(),
            "setups": self.setups.rows(),
            "machine_clocks": clocks.rows(),
            "crews": crews.rows(),
            "ordering": frame.ordering(),
            "blocking": frame.blocking(),
            "terms": objective.rows(),
        }
        add_constraints(model, pieces)
        return model

    def export(self) -> Model:
        return self.build(rounded=False)

    def warm_start(self, model: Model) -> bool:
        for piece in self._valued if self.current else ():
            piece.set_values()
        return self.current is not None

    def _timing(self, model: Model) -> Timing | RowTiming:
        if not self.part.has_rules:
            return Timing(self.frame, self.setups)
        if self._differences is None:
            is_exact = self.frame.unit == coarse_unit(max(self.floor.budgets, default=0)) == 1
            self._differences = Differences(model if is_exact else copy(self).export(), model)
        return RowTiming(self.frame, self.setups, self._differences)

    def decode(self, model: Model) -> ShopSolution | None:
        timetable = self._timing(model).timetable or self.current
        return self.floor.to_solution(timetable) if timetable else None

    def loosen(self, horizon: float | None) -> None:
        floor = self.floor
        ticks = without_idling(floor) if horizon is None else floor.scale.ticks_up(horizon)
        self.part = Part(floor, self.current, latest=[ticks] * floor.operations)

    def namings(self, model: Model) -> Iterator[Naming]:
        floor, tick = self.floor, self.floor.scale.tick

        def step(op: int) -> tuple[str, int]:
            if not 0 <= op < floor.operations:
                return ("(unused)", 0) if op == UNUSED else ("(fixed crew)", op - floor.operations)
            return floor.instance.jobs[job := floor.job_of[op]].name, op - floor.job_first[job] + 1

        def label(machine: int) -> tuple[str, int]:
            cell, number = floor.label(machine)
            return cell or "(no cell)", number or 0

        for name in ("start", "end"):
            yield Naming(name, model.component(name), step, tick, tick * self.part.begin)
        yield Naming("assigned", model.uses, lambda op, m: (*step(op), *label(m)))
        yield Naming("mode", model.mode, lambda op, n: (*step(op), floor.modes[op][n].number))
        for name in ("before", "vacates"):
            yield Naming(name, model.component(name), lambda a, b: (*step(a), *step(b)))
        jobs = floor.instance.jobs
        yield Naming("ahead", model.ahead, lambda a, b: (jobs[a].name, jobs[b].name))
        yield Naming("follows", model.follows, lambda m, a, b: (*label(m), *step(a), *step(b)))

    def as_timed(self, model: Model) -> ShopSolution:
        rows, modes = [], {}
        for op in self.part.operations:
            earliest = self.part.begin + math.ceil(in_ticks(model.start[op], 1))
            _, modes[op], mode, machine, _ = self.frame.option_of(op)
            rows.append(Assignment(*self.floor.place(op, machine, earliest, mode), machine, op))
        return self.floor.to_solution(self.floor.timetable(rows, modes))

    def exclude(self, model: Model) -> Exclusion:
        return self._timing(model).exclusion()


@takes(*declared(FloorModel))
def exact(floor: IndexedFloor, run: Run[ShopSolution]) -> None:
    """The model on HiGHS. A first schedule sets its horizon and starts it.

    Where dispatching finds none, a short horizon is tried first.
    """
    model = whole_model(floor, run.best.solution)
    if not model.current and (horizon := trial_horizon(floor)) is not None:
        solve_restricted(FloorModel(floor, None, horizon=horizon), run)
        model = whole_model(floor, run.best.solution)
        if run.finished() or (model.current and model.size() > MAX_MODEL_SIZE):
            return
    require_buildable(model)
    if model.current:
        run.submit(floor.to_solution(model.current))
    solve_whole(model, run)


@takes(*declared(FloorModel))
def whole_model(floor: IndexedFloor, start: ShopSolution | None = None) -> FloorModel:
    return FloorModel(floor, floor.to_timetable(start) if start else first_schedule(floor))
