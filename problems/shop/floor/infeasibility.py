"""Why an operation cannot be done in a cell. Time has no end, so nothing else is infeasible."""

from functools import cache

from chainsched.core.numbers import show
from chainsched.core.scale import Scale
from chainsched.problems.shop.floor.machines import shift_pattern
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import Operation
from chainsched.problems.tasks.features import FLOOR, takes


class Obstacles:
    def __init__(self, shop: Shop, scale: Scale) -> None:
        self._crews, self._scale, self._duration = shop.crews, scale, cache(scale.duration)
        patterns = {cell: shift_pattern(shop, cell, scale)[1] for cell in shop.shifts}
        self._longest = {
            cell: max((end - start for start, end in pattern), default=0)
            for cell, pattern in patterns.items()
            if pattern is not None
        }

    def of(self, operation: Operation, cell: str) -> str | None:
        if not (time := self._duration(operation.times[cell])):
            return None
        for crew, need in operation.needs.items():
            if need > self._crews[crew]:
                return f'it needs {need} of crew "{crew}", which has {self._crews[crew]}'
        longest = self._longest.get(cell, time)
        if not longest:
            return f'cell "{cell}" is never open'
        if operation.unbroken and time > longest:
            return (
                f'it is unbroken and takes {show(operation.times[cell])} in cell "{cell}", '
                f"which is never open for more than {show(self._scale.units(longest))}"
            )
        return None


@takes(*FLOOR, "release")
def find_infeasibility(shop: Shop) -> str | None:
    if not (shop.shifts or shop.crews):
        return None
    obstacles = Obstacles(shop, floor_scale(shop))
    for job in shop.jobs:
        for step, operation in enumerate(job.operations, 1):
            causes = dict.fromkeys(obstacles.of(operation, cell) for cell in operation.times)
            if None not in causes and not operation.fixed:
                return f'job "{job.name}" step {step} cannot be done: {"; ".join(map(str, causes))}'
    return None
