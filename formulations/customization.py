"""Paper B's model (1)-(3), with the holding cost linearised exactly."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from fractions import Fraction
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from chainsched.core.numbers import Array, rounding_slack
from chainsched.core.run import Run
from chainsched.formulations.base import (
    Exclusion,
    Formulation,
    Model,
    Naming,
    add_constraints,
    chosen,
    either_order,
    in_ticks,
    pyo,
    require_buildable,
)
from chainsched.formulations.differences import ORIGIN, Arc, best_timing
from chainsched.formulations.runner import solve_whole
from chainsched.formulations.scaling import coarse_unit
from chainsched.problems.customization import CustomizationSolution
from chainsched.problems.customization.indexed import IndexedOrders, Timing

_END = "end"


def exact(orders: IndexedOrders, run: Run[CustomizationSolution]) -> None:
    """The model on HiGHS. A schedule by due dates sets its M values and starts it."""
    model = whole_model(orders, run.best.solution)
    require_buildable(model)
    run.submit(model.orders.to_solution(model.current))
    solve_whole(model, run)


def whole_model(
    orders: IndexedOrders, start: CustomizationSolution | None = None
) -> "CustomizationModel":
    current = orders.to_timing(start) if start else orders.first_timing()
    return CustomizationModel(orders, current)


class TaskWindowModel(Formulation[CustomizationSolution]):
    """Times the tasks in a window of places of the current sequence. The others do not move.

    Inside the window, only the ``free`` tasks may change their option or their order.
    """

    def __init__(
        self, orders: IndexedOrders, current: Timing, window: range, free: Collection[int]
    ) -> None:
        self.orders, self.current, self.window, self.free = orders, current, window, set(free)
        self.horizon: float | None = None
        """In ticks, in place of the latest ends that the current cost allows."""

    def size(self) -> int:
        arrays = self.orders.arrays
        users = np.bincount(arrays.resource[np.isin(self.orders.task_of, list(self.free))])
        pairs = int(users @ users) * len(self.window) // len(self.free)
        return 2 * pairs + 6 * len(self.window)

    def build(self) -> Model:
        self._prepare()
        model = pyo.ConcreteModel(name="customization")
        self._add_variables(model)
        model.objective = pyo.Objective(expr=self._objective(model))
        pieces = {
            "one_option": (
                sum(model.uses[o] for o in options) == 1
                for options in self.options.values()
                if len(options) > 1
            ),
            "precedence": self._precedence(model),
            "one_at_a_time": self._one_at_a_time(model),
            "kept_order": self._kept_order(model),
            "finish": self._finish(model),
            "workload": self._workload(model),
        }
        add_constraints(model, pieces)
        return model

    def _prepare(self) -> None:
        orders, arrays = self.orders, self.orders.arrays
        ends = self.current.start + arrays.time[self.current.option]
        latest = (
            self._latest_ends(ends) if self.horizon is None else np.full(len(ends), self.horizon)
        )
        self.unit = coarse_unit(latest.max())
        # What lies beyond the horizon is of no use however far, and is cut short.
        time, due = (np.minimum(x, latest.max() + self.unit) for x in (arrays.time, arrays.due))
        self.time, self.old_start, self.head, self.tail, self.latest = (
            self._counted(ticks).tolist()
            for ticks in (time, self.current.start, *orders.heads_and_tails, latest)
        )
        self.due = (-self._counted(-due)).tolist()
        self.old_end = (self.old_start + self._counted(time[self.current.option])).tolist()
        self.old_makespan = float(self._counted(ends).max())
        self.cost, self.resource = arrays.cost.tolist(), arrays.resource.tolist()
        self.old_option = self.current.option.tolist()
        sequence = orders.sequence(self.current).tolist()
        inside = sequence[self.window.start : self.window.stop]
        self.options = {
            task: list(orders.options_of(task)) if task in self.free else [self.old_option[task]]
            for task in inside
        }
        self.arcs = [arc for arc in orders.arcs if arc[0] in self.options or arc[1] in self.options]
        self.users: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for task, options in self.options.items():
            for option in options:
                self.users[self.resource[option]].append((task, option))
        self.opens = {
            self.resource[self.old_option[t]]: self.old_end[t]
            for t in sequence[: self.window.start]
        }
        later = reversed(sequence[self.window.stop :])
        self.closes = {self.resource[self.old_option[t]]: self.old_start[t] for t in later}

    def _counted(self, ticks: Array) -> Array:
        counted: Array = ticks / self.unit
        return counted

    def _latest_ends(self, ends: Any) -> Any:
        """No task ends later than this in some schedule that is at least as good as any other."""
        orders, arrays = self.orders, self.orders.arrays
        serial = np.maximum.reduceat(arrays.time, arrays.option_first[:-1]).sum()
        latest = np.full(orders.tasks, serial if len(self.window) == orders.tasks else ends.max())
        cost = orders.cost(self.current)
        spare = cost - orders.least(arrays.cost).sum() + rounding_slack(cost)
        if arrays.makespan_rate:
            latest = np.minimum(latest, spare / arrays.makespan_rate)
        if arrays.tardiness_rate:
            latest = np.minimum(latest, arrays.due[arrays.order_of] + spare / arrays.tardiness_rate)
        return np.maximum(ends, np.floor(latest) - orders.heads_and_tails[1])

    def _add_variables(self, model: Model) -> None:
        model.start = pyo.Var(
            list(self.options), bounds=lambda _, t: (self.head[t], self.latest[t])
        )
        choices = [
            option for options in self.options.values() if len(options) > 1 for option in options
        ]
        self.choices = set(choices)
        model.uses = pyo.Var(choices, domain=pyo.Binary)
        self.rivals: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for users in self.users.values():
            for (first, one), (second, two) in combinations(users, 2):
                if first in self.free or second in self.free:
                    self.rivals[first, second].append((one, two))
        reverse = [pair[::-1] for pair in self.rivals if not self._both_settled(*pair)]
        model.before = pyo.Var([*self.rivals, *reverse], domain=pyo.Binary)
        waits = [
            (option, second) for first, second in self.arcs for option in self._options_of(first)
        ]
        model.wait = pyo.Var(waits, domain=pyo.NonNegativeReals)
        touched = {int(self.orders.arrays.order_of[task]) for task in self.options}
        model.tardiness = pyo.Var(sorted(touched), domain=pyo.NonNegativeReals)
        outside = (end for task, end in enumerate(self.old_end) if task not in self.options)
        model.makespan = pyo.Var(bounds=(max(outside, default=0), None))

    def _options_of(self, task: int) -> list[int]:
        return self.options.get(task) or [self.old_option[task]]

    def _both_settled(self, first: int, second: int) -> bool:
        return len(self.options[first]) == len(self.options[second]) == 1

    def _uses(self, model: Model, option: int) -> Any:
        return model.uses[option] if option in self.choices else 1

    def _start(self, model: Model, task: int) -> Any:
        return model.start[task] if task in self.options else self.old_start[task]

    def _end(self, model: Model, task: int) -> Any:
        duration = sum(self.time[o] * self._uses(model, o) for o in self._options_of(task))
        return self._start(model, task) + duration

    def _objective(self, model: Model) -> Any:
        arrays = self.orders.arrays
        processing = sum(
            self.cost[o] * self._uses(model, o)
            for options in self.options.values()
            for o in options
        )
        holding = pyo.quicksum(self.cost[option] * wait for (option, _), wait in model.wait.items())
        return processing + self.unit * (
            arrays.holding_rate * holding
            + arrays.makespan_rate * model.makespan
            + arrays.tardiness_rate * pyo.quicksum(model.tardiness.values())
        )

    def _precedence(self, model: Model) -> Iterator[Any]:
        """(2). The wait is split by the earlier task's option; only the chosen one has any."""
        for first, second in self.arcs:
            options = self._options_of(first)
            waited = sum(model.wait[option, second] for option in options)
            yield self._start(model, second) == self._end(model, first) + waited
            for option in options if len(options) > 1 else ():
                longest = max(0, self.latest[second] - self.head[first] - self.time[option])
                yield model.wait[option, second] <= longest * model.uses[option]

    def _one_at_a_time(self, model: Model) -> Iterator[Any]:
        """(3)."""
        for (first, second), shared in self.rivals.items():
            both = (self._uses(model, one) + self._uses(model, two) for one, two in shared)
            meetings = None if self._both_settled(first, second) else both
            forward, backward = yield from either_order(model.before, first, second, meetings)
            for earlier, later, switch in ((first, second, forward), (second, first, backward)):
                big_m = max(0, self.latest[earlier] - self.head[later])
                yield model.start[later] >= self._end(model, earlier) - big_m * (1 - switch)

    def _kept_order(self, model: Model) -> Iterator[Any]:
        for users in self.users.values():
            for first, second in pairwise(task for task, _ in users if task not in self.free):
                yield model.start[second] >= self._end(model, first)
        for task, options in self.options.items():
            latest = self.latest[task]
            limits = [(self._uses(model, option), self.resource[option]) for option in options]
            if self.opens:
                yield model.start[task] >= sum(x * self.opens.get(r, 0) for x, r in limits)
            yield self._end(model, task) <= sum(
                x * min(latest, self.closes.get(r, latest)) for x, r in limits
            )

    def _finish(self, model: Model) -> Iterator[Any]:
        first = self.orders.arrays.order_first
        for order, tardiness in model.tardiness.items():
            for task in range(first[order], first[order + 1]):
                if not self.orders.after[task]:
                    yield model.makespan >= self._end(model, task)
                    yield tardiness >= self._end(model, task) - self.due[order]

    def _workload(self, model: Model) -> Iterator[Any]:
        for users in self.users.values():
            load = sum(self.time[option] * self._uses(model, option) for _, option in users)
            idle = min(self.head[task] for task, _ in users) + min(
                self.tail[task] for task, _ in users
            )
            yield model.makespan >= load + idle

    def warm_start(self, model: Model) -> bool:
        used = set(self.old_option)
        for task, variable in model.start.items():
            variable.set_value(self.old_start[task], skip_validation=True)
        for option, variable in model.uses.items():
            variable.value = int(option in used)
        for pair, variable in model.before.items():
            variable.value = int(any(used.issuperset(both) for both in self.rivals.get(pair, ())))
        for (option, second), variable in model.wait.items():
            waited = self.old_start[second] - self.old_end[self.orders.task_of[option]]
            variable.value = max(0, waited) * (option in used)
        first = self.orders.arrays.order_first
        for order, variable in model.tardiness.items():
            variable.value = max(
                0, max(self.old_end[first[order] : first[order + 1]]) - self.due[order]
            )
        model.makespan.value = self.old_makespan
        return True

    def _chosen_option(self, model: Model, task: int) -> int:
        options = self.options[task]
        return next(option for option in options if len(options) == 1 or chosen(model.uses[option]))

    def decode(self, model: Model) -> CustomizationSolution:
        option, start = self.current.option.copy(), self.current.start.copy()
        for task in self.options:
            option[task] = self._chosen_option(model, task)
            start[task] = model.start[task].value * self.unit
        return self.orders.to_solution(self.orders.repair(Timing(option, start)))


class CustomizationModel(TaskWindowModel):
    """The whole problem. Times are rounded down to the model's unit, so its bounds hold."""

    def __init__(self, orders: IndexedOrders, current: Timing) -> None:
        super().__init__(orders, current, range(orders.tasks), range(orders.tasks))
        self._exact: Timing | None = None
        self._rounded = True

    def export(self) -> Model:
        self._rounded = False
        return self.build()

    def loosen(self, horizon: float | None) -> None:
        arrays = self.orders.arrays
        serial = np.maximum.reduceat(arrays.time, arrays.option_first[:-1]).sum()
        self.horizon = serial if horizon is None else self.orders.scale.ticks_up(horizon)

    def namings(self, model: Model) -> Iterator[Naming]:
        orders, unit = self.orders, self.orders.scale.tick * self.unit
        keys, names = orders.keys, list(dict.fromkeys(order for order, _ in orders.keys))

        def option(number: int) -> tuple[str, ...]:
            return *keys[orders.task_of[number]], orders.resource_names[self.resource[number]]

        model.end = pyo.Expression(list(self.options), rule=self._end)
        yield Naming("start", model.start, keys.__getitem__, unit)
        yield Naming("end", model.end, keys.__getitem__, unit)
        yield Naming("uses", model.uses, option)
        yield Naming("before", model.before, lambda first, second: keys[first] + keys[second])
        yield Naming("wait", model.wait, lambda held, later: (*option(held), keys[later][1]), unit)
        yield Naming("tardiness", model.tardiness, lambda order: (names[order],), unit)
        yield Naming("makespan", model.makespan, unit=unit)

    def as_timed(self, model: Model) -> CustomizationSolution:
        tasks = range(self.orders.tasks)
        option = [self._chosen_option(model, task) for task in tasks]
        start = [in_ticks(model.start[task], self.unit) for task in tasks]
        return self.orders.to_solution(Timing(np.array(option), np.array(start)))

    def _counted(self, ticks: Array) -> Array:
        counted: Array = ticks // self.unit if self._rounded else ticks / self.unit
        return counted

    def _objective(self, model: Model) -> Any:
        """Rounding may lengthen each wait by up to two units, whose cost is given back."""
        arrays = self.orders.arrays
        dearest = np.maximum.reduceat(arrays.cost, arrays.option_first[:-1])[arrays.before]
        refund = 2 * (self.unit - 1) * arrays.holding_rate * float(dearest.sum())
        return super()._objective(model) - refund * self._rounded

    def decode(self, model: Model) -> CustomizationSolution:
        return self.orders.to_solution(self._exact) if self._exact else super().decode(model)

    def exclude(self, model: Model) -> Exclusion:
        orders, arrays = self.orders, self.orders.arrays
        option = [self._chosen_option(model, task) for task in range(orders.tasks)]
        rates: dict[Hashable, Fraction] = defaultdict(Fraction)
        rates[_END] = Fraction(arrays.makespan_rate)
        for order in range(orders.orders):
            rates["due", order] = Fraction(arrays.tardiness_rate)
        for first, second in orders.arcs:
            holding = Fraction(arrays.holding_rate * self.cost[option[first]])
            rates[first] -= holding
            rates[second] += holding
        times, decisions = best_timing(list(self._arcs(model, option)), rates)
        decisions += [self._uses(model, picked) for picked in option]
        if times is None:
            return Exclusion(math.inf, decisions)
        start = np.array([times[task] for task in range(orders.tasks)], float)
        self._exact = Timing(np.array(option), start)
        return Exclusion(orders.cost(self._exact), decisions)

    def _arcs(self, model: Model, option: list[int]) -> Iterator[Arc]:
        orders, arrays = self.orders, self.orders.arrays
        time = arrays.time[option].astype(int).tolist()
        for order, due in enumerate(arrays.due.tolist()):
            yield Arc(ORIGIN, ("due", order), int(due))
        for task, order in enumerate(arrays.order_of.tolist()):
            yield Arc(ORIGIN, task, 0)
            for later in orders.after[task] or (_END, ("due", order)):
                yield Arc(task, later, time[task])
        for first, second in self.rivals:
            if self.resource[option[first]] == self.resource[option[second]]:
                before = model.before[first, second]
                if chosen(before):
                    yield Arc(first, second, time[first], [before])
                else:
                    yield Arc(second, first, time[second], [1 - before])
