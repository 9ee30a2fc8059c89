"""A supplier's shop under `permutation`."""

from collections.abc import Iterable, Sequence

import numpy as np

from chainsched.core.scale import Scale
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.instance import Shop
from chainsched.problems.tasks.timetable import Timetable


class OneOrderShop(IndexedShop):
    """A flow shop whose machines take the jobs in one order. Bounds for a plain shop hold."""

    def __init__(self, shop: Shop, scale: Scale | None = None) -> None:
        super().__init__(shop, scale)
        self.permutation = True

    def in_order(self, jobs: Iterable[int]) -> Timetable:
        machine = [self.cell_first[next(iter(times))] for times in self.times]
        return self.schedule((op for job in jobs for op in self.operations_of(job)), machine)

    def first_schedule(self) -> Timetable:
        """By release, and then by Palmer's slope: jobs whose times rise most go first."""
        times = np.reshape(self.shortest, (self.jobs, -1))
        slope = (times * np.linspace(-1, 1, times.shape[1])).sum(axis=1)
        return self.in_order(np.lexsort((-slope, self.costs.release)).tolist())

    def schedule_near(self, middle: Sequence[float], machine: Sequence[int]) -> Timetable:
        sums = [sum(middle[op] for op in self.operations_of(job)) for job in range(self.jobs)]
        return self.in_order(sorted(range(self.jobs), key=sums.__getitem__))
