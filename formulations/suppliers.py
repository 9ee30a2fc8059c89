"""Assigns jobs to suppliers and schedules them, with paper A's model at each supplier."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from chainsched.formulations.base import (
    Exclusion,
    Formulation,
    Model,
    Naming,
    add_constraints,
    chosen,
    pyo,
)
from chainsched.formulations.shop.disjunctive import Disjunctive, TimeUnit
from chainsched.formulations.shop.models import (
    WindowModel,
    break_symmetry,
    estimate_size,
    loose_horizon,
)
from chainsched.formulations.shop.window import Window
from chainsched.problems.shop.bounds import bound_in_ticks
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network, Plan, Share
from chainsched.problems.tasks.features import takes
from chainsched.problems.tasks.timetable import Timetable


@takes("permutation")
def whole_model(network: Network, start: SuppliersSolution | None = None) -> "AssignmentModel":
    plan = network.to_plan(start or network.to_solution(network.first_plan()))
    return AssignmentModel(network, plan, range(len(plan)), range(len(network.home)))


class _Site:
    """One supplier's part of the model: its own jobs, and the free jobs that it could make."""

    def __init__(
        self, network: Network, supplier: int, share: Share, free: Collection[int]
    ) -> None:
        self.share = share
        self.free = [job for job in free if supplier in network.eligible[job]]
        self.jobs = sorted({*share.jobs, *self.free})
        self.shop = network.shop(supplier, self.jobs)
        self.operations = {job: self.shop.operations_of(n) for n, job in enumerate(self.jobs)}

    def prepare(self, pooled: IndexedShop, unit: TimeUnit, loose: bool) -> None:
        least = {
            op: pooled.shortest[twin]
            for job in self.free
            for op, twin in zip(self.operations[job], pooled.operations_of(job), strict=True)
        }
        self.current = self._current(least)
        window = Window.cut(self.shop, self.current, 0, self.shop.operations, least)
        if len(self.free) == len(self.jobs) and not loose:
            break_symmetry(self.shop, window)
        self.pieces = Disjunctive(window, self.shop.open, unit, least, self.shop.permutation)

    def _current(self, least: dict[int, int]) -> Timetable:
        """The share's timetable, with absent jobs run from their release on machine -1."""
        current = Timetable(*(np.full(self.shop.operations, -1) for _ in range(3)))
        for number, job in enumerate(self.jobs):
            if job not in self.share.jobs:
                time = self.shop.costs.release[number]
                for op in self.operations[job]:
                    current.start[op], time = time, time + least[op]
                    current.end[op] = time
        if self.share.timetable:
            share_ops = [op for job in self.share.jobs for op in self.operations[job]]
            machine, start, end, _ = self.share.timetable
            current.machine[share_ops] = [_renumber(m, self.share.shop, self.shop) for m in machine]
            current.start[share_ops], current.end[share_ops] = start, end
        return current


def _renumber(machine: int, source: IndexedShop, target: IndexedShop) -> int:
    cell = source.cell_of[machine]
    return int(target.cell_first[cell] + machine - source.cell_first[cell])


class AssignmentModel(Formulation[SuppliersSolution]):
    """Places the ``free`` jobs at some of the suppliers.

    Other jobs keep their machines and order.
    """

    def __init__(
        self, network: Network, plan: Plan, suppliers: Sequence[int], free: Collection[int]
    ) -> None:
        self.network, self.plan, self.free = network, plan, free
        self.whole = len(suppliers) == len(plan) and len(free) == len(network.home)
        self.unit = TimeUnit(max(plan[supplier].makespan for supplier in suppliers))
        self._loose = False
        sites = {s: _Site(network, s, plan[s], free) for s in suppliers}
        self.sites = {supplier: site for supplier, site in sites.items() if site.jobs}

    def size(self) -> int:
        return (2 if self.network.instance.permutation else 1) * sum(
            estimate_size(site.shop) * min(len(site.jobs), 2 * len(site.free)) // len(site.jobs)
            for site in self.sites.values()
        )

    def build(self) -> Model:
        pooled = self.network.pooled
        model = pyo.ConcreteModel(name="suppliers")
        least = bound_in_ticks(pooled) if self.whole else 0
        self.unit.add_makespan(model, least, self.network.scale.tick)
        pairs = [(job, supplier) for supplier, site in self.sites.items() for job in site.free]
        model.made_at = pyo.Var(pairs, domain=pyo.Binary)
        model.supplier = pyo.Block(list(self.sites))
        for supplier, site in self.sites.items():
            site.prepare(pooled, self.unit, self._loose)
            site.pieces.add_to(model.supplier[supplier], model.makespan)
        add_constraints(
            model,
            {"one_supplier": self._one_supplier(model), "made_whole": self._made_whole(model)},
        )
        return model

    def _one_supplier(self, model: Model) -> Iterator[Any]:
        for job in self.free:
            places = (s for s in self.network.eligible[job] if s in self.sites)
            yield sum(model.made_at[job, supplier] for supplier in places) == 1

    def _made_whole(self, model: Model) -> Iterator[Any]:
        for (job, supplier), made_here in model.made_at.items():
            site = self.sites[supplier]
            for op in site.operations[job]:
                yield site.pieces.presence(model.supplier[supplier], op) == made_here

    def export(self) -> Model:
        self.unit = TimeUnit(self.unit.horizon, rounded=False)
        return self.build()

    def warm_start(self, model: Model) -> bool:
        model.makespan.value = model.makespan.ub
        for (job, supplier), variable in model.made_at.items():
            variable.value = int(job in self.plan[supplier].jobs)
        for supplier, site in self.sites.items():
            site.pieces.set_values(model.supplier[supplier], site.current)
        return True

    def loosen(self, horizon: float | None) -> None:
        self._loose, self.unit = True, TimeUnit(loose_horizon(self.network.pooled, horizon))

    def namings(self, model: Model) -> Iterator[Naming]:
        network = self.network
        yield Naming("makespan", model.makespan, unit=network.scale.tick * self.unit.ticks)
        yield Naming(
            "made_at", model.made_at, lambda j, s: (network.instance.jobs[j].name, network.names[s])
        )
        for supplier, site in self.sites.items():
            yield from site.pieces.namings(
                model.supplier[supplier], site.shop, network.names[supplier]
            )

    def as_timed(self, model: Model) -> SuppliersSolution:
        plan = self._plan(model)
        for supplier, site in self.sites.items():
            jobs, shop, tight = plan[supplier]
            share_ops = [op for job in jobs for op in site.operations[job]]
            timetable = tight and site.pieces.as_timed(model.supplier[supplier], share_ops, tight)
            plan[supplier] = Share(jobs, shop, timetable)
        return self.network.to_solution(plan)

    def decode(self, model: Model) -> SuppliersSolution:
        return self.network.to_solution(self._plan(model))

    def _plan(self, model: Model) -> list[Share]:
        plan = list(self.plan)
        for supplier, site in self.sites.items():
            gone = {job for job in site.free if not chosen(model.made_at[job, supplier])}
            jobs = tuple(job for job in site.jobs if job not in gone)
            shop, submodel = self.network.shop(supplier, jobs), model.supplier[supplier]
            values = [
                site.pieces.read_values(submodel, op) for job in jobs for op in site.operations[job]
            ]
            machines = shop.number_machines((site.shop.cell_of[m], m) for m, _ in values)
            timetable = shop.schedule_near([middle for _, middle in values], machines)
            plan[supplier] = Share(jobs, shop, timetable if jobs else None)
        return plan

    def exclude(self, model: Model) -> Exclusion:
        paths = [site.pieces.retime(model.supplier[s]) for s, site in self.sites.items()]
        ticks, decisions = max(paths, key=lambda path: path[0])
        return Exclusion(self.network.scale.units(ticks), decisions)


class SupplierWindowModel(Formulation[SuppliersSolution]):
    """Reschedules a window at one supplier."""

    def __init__(self, network: Network, plan: Plan, supplier: int, window: WindowModel) -> None:
        self.network, self.plan, self.supplier, self.window = network, plan, supplier, window

    def size(self) -> int:
        return self.window.size()

    def build(self) -> Model:
        return self.window.build()

    def warm_start(self, model: Model) -> bool:
        return self.window.warm_start(model)

    def decode(self, model: Model) -> SuppliersSolution:
        plan = list(self.plan)
        plan[self.supplier] = plan[self.supplier]._replace(timetable=self.window.timetable(model))
        return self.network.to_solution(plan)
