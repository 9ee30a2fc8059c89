"""The suppliers as the shop prover sees them: one shop, in which each job stays at one site."""

import numpy as np

from chainsched.bounds.shop.encoding.members import Cell
from chainsched.bounds.shop.subject import Subject
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network, Share
from chainsched.problems.tasks.timetable import Timetable


class SuppliersSubject(Subject[SuppliersSolution]):
    def __init__(self, network: Network) -> None:
        self.network, pooled = network, network.pooled
        self.tasks, self.step = pooled, pooled.scale.step
        self.cells = [
            Cell(machines, site)
            for site, sizes in enumerate(network.instance.suppliers.values())
            for kind, name in enumerate(pooled.cell_names)
            if (machines := pooled.machines_of[kind][: sizes.get(name, 0)])
        ]
        self._places = [
            (site, pooled.cell_names[pooled.cell_of[machine]])
            for machines, site in self.cells
            for machine in machines
        ]
        """Each machine's supplier and cell."""

    def _operations(self, jobs: tuple[int, ...]) -> list[int]:
        return [operation for job in jobs for operation in self.tasks.operations_of(job)]

    def first_solution(self) -> SuppliersSolution:
        return self.network.to_solution(self.network.first_plan())

    def to_timetable(self, solution: SuppliersSolution) -> Timetable:
        columns = np.zeros((3, self.tasks.operations), np.int64)
        for site, (jobs, shop, timetable) in enumerate(self.network.to_plan(solution)):
            if timetable:
                numbers = [
                    self._places.index((site, shop.cell_names[cell])) + number - 1
                    for cell, number, *_ in shop.machines
                ]
                machine, start, end, _ = timetable
                columns[:, self._operations(jobs)] = np.array(numbers)[machine], start, end
        return Timetable(*columns)

    def to_solution(self, timetable: Timetable) -> SuppliersSolution:
        machine, middle = timetable.machine.tolist(), (timetable.start + timetable.end).tolist()
        sites = [self._places[machine[first]][0] for first in self.tasks.job_first[:-1]]
        plan = []
        for site in range(len(self.network.names)):
            jobs = tuple(job for job, place in enumerate(sites) if place == site)
            shop, operations = self.network.shop(site, jobs), self._operations(jobs)
            used = [machine[operation] for operation in operations]
            numbers = shop.number_machines((shop.cell_index[self._places[m][1]], m) for m in used)
            own = shop.schedule_near([middle[operation] for operation in operations], numbers)
            plan.append(Share(jobs, shop, own if jobs else None))
        return self.network.to_solution(plan)
