"""Suppliers as one shop that has all of their cells, in which a job keeps to one supplier."""

from typing import TYPE_CHECKING

from chainsched.formulations.cpsat.base import CpFormulation, Values
from chainsched.formulations.cpsat.shop.model import ShopModel
from chainsched.problems.shop import Operation, Shop, ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network

if TYPE_CHECKING:
    from chainsched.formulations.cpsat.builder import Builder


class SuppliersModel(CpFormulation[SuppliersSolution]):
    def __init__(self, network: Network, start: SuppliersSolution | None = None) -> None:
        self.network, self.current = network, start or network.to_solution(network.first_plan())
        suppliers = network.instance.suppliers
        self.places = [(name, cell) for name, cells in suppliers.items() for cell in cells]
        """The joint shop's cells, which it names by their numbers here."""
        labels = {place: str(number) for number, place in enumerate(self.places)}

        def anywhere(step: Operation, eligible: list[int]) -> Operation:
            places = ((network.names[s], cell) for s in eligible for cell in step.times)
            return Operation(times={labels[p]: step.times[p[1]] for p in places if p in labels})

        jobs = tuple(
            job.model_copy(update={"operations": tuple(anywhere(o, own) for o in job.operations)})
            for job, own in zip(network.instance.jobs, network.eligible, strict=True)
        )
        cells = {label: suppliers[name][cell] for (name, cell), label in labels.items()}
        shop = Shop.model_construct(routing=network.instance.routing, cells=cells, jobs=jobs)
        rows = tuple(
            row.model_copy(update={"cell": labels[row.supplier, row.cell or ""]})
            for row in self.current.operations
        )
        tasks = IndexedShop(shop, network.scale)
        tasks.permutation = network.instance.permutation
        self.joint = ShopModel(tasks, ShopSolution(operations=rows))

    def start(self) -> SuppliersSolution:
        return self.current

    def size(self) -> int:
        return self.joint.size()

    def build(self, model: "Builder") -> None:
        self.joint.build(model)
        for job, eligible in enumerate(self.network.eligible):
            self._one_supplier(model, job, [self.network.names[s] for s in eligible])

    def _one_supplier(self, model: "Builder", job: int, names: list[str]) -> None:
        shop, tasks = self.joint.variables, self.joint.tasks
        hint = self.places[tasks.machines[shop.hint_machine[tasks.job_first[job]]].cell][0]
        for name, made_here in zip(names, model.one_of([n == hint for n in names]), strict=True):
            for op in tasks.operations_of(job):
                here = (
                    m for m in shop.placements[op].values() if self.places[m.pool.cell][0] == name
                )
                model.cp.add_exactly_one([~made_here, *(mode.used for mode in here)])

    def decode(self, value: Values) -> SuppliersSolution:
        """Without the idle time, which would make a supplier look busier than it is."""
        rows = self.joint.decode(value).to_dict()["operations"]
        for row in rows:
            row["supplier"], row["cell"] = self.places[int(row["cell"])]
        plan = self.network.to_plan(SuppliersSolution.parse({"operations": rows}))
        return self.network.to_solution(plan)
