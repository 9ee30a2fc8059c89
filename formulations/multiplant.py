"""Paper D's 0-1 model (1)-(6), over all placements or a chosen few."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from chainsched.core.numbers import Array, show
from chainsched.core.run import Run
from chainsched.formulations.base import (
    Exclusion,
    Formulation,
    Model,
    Naming,
    add_constraints,
    chosen,
    pyo,
)
from chainsched.formulations.runner import solve_part, solve_whole
from chainsched.formulations.scaling import coarse_unit
from chainsched.problems.multiplant import MultiplantSolution
from chainsched.problems.multiplant.indexed import IndexedPlants, Placement
from chainsched.problems.multiplant.infeasibility import SCARCE, describe_cells

# Longer finds a smaller shortfall, but delays a verdict that is already certain.
_EXPLAINING_SECONDS = 5.0


def exact(plants: IndexedPlants, run: Run[MultiplantSolution]) -> None:
    """The model on HiGHS. If it is infeasible, a second model finds the capacity that is short."""
    solve_whole(whole_model(plants, run.best.solution), run)
    explain_infeasibility(plants, run)


def whole_model(plants: IndexedPlants, start: MultiplantSolution | None = None) -> "PlanModel":
    return PlanModel(plants, plants.to_placement(start) if start else None)


def explain_infeasibility(plants: IndexedPlants, run: Run[MultiplantSolution]) -> None:
    """Unless the proof has named the scarce capacity, find what would make a plan possible."""
    if not run.best.infeasibility or run.best.solution is not None or SCARCE in run.details:
        return
    aside: Run[Any] = Run.begin(run.budget.part(), 0, run.check)
    overload, _ = solve_part(OverloadModel(plants, None), aside, _EXPLAINING_SECONDS)
    if overload:
        extra = {
            plants.describe_cell(cell): plants.scale.units(ticks)
            for cell, ticks in overload.items()
        }
        run.details["missing_capacity"] = [
            {"plant": plant, "resource": resource, "period": period, "amount": amount}
            for (plant, resource, period), amount in extra.items()
        ]
        run.declare_infeasible(
            f"the orders cannot all fit; they would with {show(sum(extra.values()))} more in all "
            f"of {describe_cells(extra)}"
        )


class _Placements(Formulation[Any]):
    """A 0-1 variable for each of ``columns``, or for every placement. Other orders stay put."""

    def __init__(
        self, plants: IndexedPlants, current: Placement | None, columns: Placement | None = None
    ) -> None:
        self.plants, self.current, self._columns = plants, current, columns
        self.rounded = True

    def size(self) -> int:
        arrays, counts = self.plants.arrays, self.plants.start_counts()
        if self._columns is not None:
            counts = np.bincount(self._columns.option, minlength=len(counts))
        return int(counts @ (1 + np.diff(arrays.load_first) / 4))

    def _list_columns(self) -> Placement:
        """The ranges of (5). A start that (4) forbids, or that ends too late, gets no variable."""
        return self.plants.placements() if self._columns is None else self._columns

    def _declare(self, name: str) -> Model:
        self.columns = self._list_columns()
        arrays = self.plants.arrays
        order, plant = arrays.order_of[self.columns.option], arrays.plant[self.columns.option]
        delivery = self.columns.start + self.plants.lead[self.columns.option]
        model = pyo.ConcreteModel(name=name)
        keys = list(zip((order + 1).tolist(), (plant + 1).tolist(), delivery.tolist(), strict=True))
        model.eq5_indices = pyo.Set(initialize=keys, dimen=3)
        model.eq6_x = pyo.Var(model.eq5_indices, domain=pyo.Binary)
        self.x = list(model.eq6_x.values())
        self.by_order: dict[int, list[int]] = defaultdict(list)
        for column, owner in enumerate(order.tolist()):
            self.by_order[owner].append(column)
        return model

    def _once_each(self) -> Iterator[Any]:
        for columns in self.by_order.values():
            yield pyo.quicksum(self.x[column] for column in columns) == 1
        if self._columns is None and len(self.by_order) < len(self.plants.order_names):
            yield False

    def _loads(self, capacity: Array) -> Iterator[tuple[int, Any, float, int]]:
        """For each cell in use: its load, its capacity, and the ticks in a unit of both."""
        needs = defaultdict(list)
        for variable, option, start in zip(
            self.x, *(c.tolist() for c in self.columns), strict=True
        ):
            profile = self.plants.loads(option).tolist()
            for cell, need in enumerate(profile, self.plants.first_cell(option, start)):
                if need:
                    needs[cell].append((int(need), variable))
        for cell, terms in sorted(needs.items()):
            limit = min(int(capacity[cell]), sum(need for need, _ in terms))
            unit = coarse_unit(limit) if self.rounded else 1
            load = pyo.quicksum(self._weigh(need, limit, unit) * x for need, x in terms)
            yield cell, load, limit // unit, unit

    def _weigh(self, need: int, limit: int, unit: int) -> float:
        return need / unit

    def _free_capacity(self) -> Array:
        if self.current is None:
            return self.plants.arrays.capacity
        kept = np.setdiff1d(np.arange(len(self.current.option)), list(self.by_order))
        free: Array = self.plants.arrays.capacity - self.plants.usage(
            *(c[kept] for c in self.current)
        )
        return free

    def _placement(self) -> Placement:
        count = len(self.plants.order_names)
        placement = self.current.copy() if self.current else Placement(*np.zeros((2, count), int))
        for order, columns in self.by_order.items():
            column = next(column for column in columns if chosen(self.x[column]))
            placement.option[order], placement.start[order] = (c[column] for c in self.columns)
        return placement


class PlanModel(_Placements):
    def build(self) -> Model:
        model = self._declare("multiplant")
        costs = self.plants.costs(*self.columns).tolist()
        model.eq1_cost = pyo.Objective(
            expr=pyo.quicksum(c * x for c, x in zip(costs, self.x, strict=True))
        )
        loads = self._loads(self._free_capacity())
        pieces = {
            "eq2_once_each": self._once_each(),
            "eq3_capacity": (load <= capacity for _, load, capacity, _ in loads),
            "eq4_earliest_start": self._earliest_start(),
        }
        add_constraints(model, pieces)
        return model

    def export(self) -> Model:
        self.rounded = False
        return self.build()

    def namings(self, model: Model) -> Iterator[Naming]:
        orders, plants = self.plants.order_names, self.plants.plant_names
        yield Naming(
            "delivered", model.eq6_x, lambda o, p, period: (orders[o - 1], plants[p - 1], period)
        )

    def _weigh(self, need: int, limit: int, unit: int) -> float:
        """Rounded down, so that whatever fits still does."""
        return need // unit if need <= limit else limit // unit + 1

    def _earliest_start(self) -> Iterator[Any]:
        """As the paper states it. The ranges already imply it, and presolve drops it."""
        spare = (self.columns.start - self.plants.arrays.first_start[self.columns.option]).tolist()
        for columns in self.by_order.values() if self._columns is None else ():
            yield pyo.quicksum(spare[column] * self.x[column] for column in columns) >= 0

    def warm_start(self, model: Model) -> bool:
        if self.current is None:
            return False
        order = self.plants.arrays.order_of[self.columns.option]
        taken = (self.columns.option == self.current.option[order]) & (
            self.columns.start == self.current.start[order]
        )
        for variable, value in zip(self.x, taken.tolist(), strict=True):
            variable.value = int(value)
        return True

    def decode(self, model: Model) -> MultiplantSolution:
        return self.plants.to_solution(self._placement())

    def exclude(self, model: Model) -> Exclusion:
        plants, placement = self.plants, self._placement()
        taken = [
            next(self.x[c] for c in columns if chosen(self.x[c]))
            for columns in self.by_order.values()
        ]
        overloaded = np.flatnonzero(plants.usage(*placement) > plants.arrays.capacity)
        if not len(overloaded):
            return Exclusion(plants.cost(placement), taken)
        users = (
            order
            for order, (option, start) in enumerate(zip(*placement, strict=True))
            if (offset := overloaded[0] - plants.first_cell(option, start)) >= 0
            and plants.loads(option)[offset : offset + 1].any()
        )
        return Exclusion(math.inf, [taken[order] for order in users])


class OverloadModel(_Placements):
    """The least extra capacity that would make a plan possible. It decodes to ticks by cell."""

    def build(self) -> Model:
        model = self._declare("overload")
        loads = list(self._loads(self.plants.arrays.capacity))
        model.extra = pyo.Var([cell for cell, *_ in loads], domain=pyo.NonNegativeReals)
        largest = max(unit for *_, unit in loads)
        model.objective = pyo.Objective(
            expr=pyo.quicksum(unit / largest * model.extra[cell] for cell, *_, unit in loads)
        )
        relaxed = (load <= capacity + model.extra[cell] for cell, load, capacity, _ in loads)
        add_constraints(model, {"once_each": self._once_each(), "capacity": relaxed})
        return model

    def decode(self, model: Model) -> dict[int, int]:
        excess = self.plants.usage(*self._placement()) - self.plants.arrays.capacity
        return {cell: int(excess[cell]) for cell in np.flatnonzero(excess > 0).tolist()}
