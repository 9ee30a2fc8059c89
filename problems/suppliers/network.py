"""The suppliers as solvers see them: numbered suppliers and jobs, and a shop for each share."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.problems.shop import Shop, ShopSolution
from chainsched.problems.shop.dispatch import dispatch
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.suppliers.checker import imbalance
from chainsched.problems.suppliers.instance import Suppliers
from chainsched.problems.suppliers.one_order import OneOrderShop
from chainsched.problems.suppliers.solution import SuppliersSolution
from chainsched.problems.tasks.features import Features
from chainsched.problems.tasks.timetable import Timetable


class Share(NamedTuple):
    """One supplier's jobs, in ascending order, and their schedule unless there are none."""

    jobs: tuple[int, ...]
    shop: IndexedShop
    timetable: Timetable | None

    @property
    def makespan(self) -> int:
        return self.timetable.makespan if self.timetable else 0

    def job_order(self) -> Array:
        """Under `permutation`, as places in ``jobs``."""
        if self.timetable is None:
            return np.zeros(0, np.int64)
        return np.lexsort((self.timetable.start + self.timetable.end).reshape(len(self.jobs), -1).T)


Plan = Sequence[Share]


class Network:
    def __init__(self, instance: Suppliers) -> None:
        self.instance = instance
        cells = instance.pooled_cells()
        self._shop_type = OneOrderShop if instance.permutation else IndexedShop
        self.pooled = self._shop_type(
            Shop.model_construct(routing=instance.routing, cells=cells, jobs=instance.jobs)
        )
        """The relaxation in which a job may change supplier between operations."""
        self.scale = self.pooled.scale
        self.names = list(instance.suppliers)
        self.eligible = [
            [index for index, name in enumerate(self.names) if instance.can_make(name, job)]
            for job in instance.jobs
        ]
        self.home = [
            self.names.index(job.supplier) if job.supplier else -1 for job in instance.jobs
        ]

    def features(self) -> Features:
        return self.instance.features()

    @cached_property
    def machines(self) -> Array:
        """By supplier and cell: no more than there are operations that can use them."""
        cells, suppliers = self.pooled.cell_names, self.instance.suppliers.values()
        listed = [[sizes.get(cell, 0) for cell in cells] for sizes in suppliers]
        machines: Array = np.minimum(listed, self.pooled.cell_size)
        return machines

    def shop(self, supplier: int, jobs: Iterable[int]) -> IndexedShop:
        selected = (self.instance.jobs[job] for job in jobs)
        return self._shop_type(self.instance.shop_of(self.names[supplier], selected), self.scale)

    def dispatched(self, supplier: int, jobs: Iterable[int]) -> Share:
        numbers = tuple(sorted(jobs))
        shop = self.shop(supplier, numbers)
        if not numbers:
            return Share(numbers, shop, None)
        return Share(
            numbers,
            shop,
            shop.first_schedule() if isinstance(shop, OneOrderShop) else dispatch(shop),
        )

    def sequenced(self, supplier: int, order: Sequence[int]) -> Share:
        """Under `permutation`, with the jobs in this order."""
        numbers = tuple(sorted(order))
        shop = self.shop(supplier, numbers)
        assert isinstance(shop, OneOrderShop)
        places = np.searchsorted(numbers, order).tolist()
        return Share(numbers, shop, shop.in_order(places) if numbers else None)

    def first_assignment(self, *, keep_homes: bool) -> list[list[int]]:
        """Each supplier's jobs. A job to be placed goes where its busiest cell is least loaded."""
        assignment: list[list[int]] = [[] for _ in self.names]
        cells = list(self.instance.suppliers.values())
        loads = [dict.fromkeys(counts, 0.0) for counts in cells]

        routes = [
            [sorted(zip(step.times.values(), step.times, strict=True)) for step in job.operations]
            for job in self.instance.jobs
        ]

        def loaded(supplier: int, job: int) -> dict[str, float]:
            load = dict(loads[supplier])
            for options in routes[job]:
                for time, cell in options:
                    if cell in load:
                        load[cell] += time / cells[supplier][cell]
                        break
            return load

        places = [
            [home] if keep_homes and home in eligible else eligible
            for home, eligible in zip(self.home, self.eligible, strict=True)
        ]
        for job in sorted(range(len(places)), key=lambda job: len(places[job])):
            trials = {supplier: loaded(supplier, job) for supplier in places[job]}
            supplier = min(trials, key=lambda candidate: max(trials[candidate].values()))
            loads[supplier] = trials[supplier]
            assignment[supplier].append(job)
        return assignment

    def first_plan(self) -> Plan:
        assignment = self.first_assignment(keep_homes=False)
        return [self.dispatched(supplier, jobs) for supplier, jobs in enumerate(assignment)]

    def rank(self, plan: Plan) -> tuple[int, float, int]:
        """The largest makespan in ticks, the imbalance and the number of transfers."""
        makespans = [share.makespan for share in plan]
        moved = sum(
            self.home[job] not in (-1, s) for s, share in enumerate(plan) for job in share.jobs
        )
        return max(makespans), round(imbalance(makespans), 12), moved

    def describe(self, plan: Plan) -> dict[str, object]:
        makespans = {
            name: self.scale.units(share.makespan)
            for name, share in zip(self.names, plan, strict=True)
        }
        return {"makespans": makespans, "imbalance": imbalance(makespans.values())}

    def to_solution(self, plan: Plan) -> SuppliersSolution:
        rows = [
            row | {"supplier": name}
            for name, share in zip(self.names, plan, strict=True)
            if share.timetable
            for row in share.shop.rows(share.timetable)
        ]
        return SuppliersSolution.parse({"operations": rows})

    def to_plan(self, solution: SuppliersSolution) -> Plan:
        plan = []
        for supplier, name in enumerate(self.names):
            rows = tuple(row for row in solution.operations if row.supplier == name)
            jobs = tuple(sorted({self.pooled.job_index[row.job] for row in rows}))
            shop = self.shop(supplier, jobs)
            timetable = shop.to_timetable(ShopSolution(operations=rows)) if rows else None
            plan.append(Share(jobs, shop, timetable))
        return plan
