"""Why an operation cannot be done in one of its modes, whatever the others do."""

from functools import cache

from chainsched.core.numbers import show
from chainsched.core.scale import Scale
from chainsched.problems.shop.floor.machines import shift_pattern
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import Operation, Pin, ResolvedMode
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.features import FLOOR, RULES, takes


class Obstacles:
    def __init__(self, shop: Shop, scale: Scale) -> None:
        self._shop, self._scale, self._duration = shop, scale, cache(scale.duration)
        self._longest_span = cache(self._longest_span_of)

    def _longest_span_of(self, cell: str | None, crews: tuple[str, ...]) -> int:
        _, pattern = shift_pattern(self._shop, self._shop.shifts_of(cell, crews), self._scale)
        return FOREVER if pattern is None else max((e - s for s, e in pattern), default=0)

    def of(self, operation: Operation, mode: ResolvedMode) -> str | None:
        shop = self._shop
        if operation.pin and (cause := self._against_pin(operation.pin, mode.cell)):
            return cause
        if not (time := self._duration(mode.time)):
            return None
        for crew, need in mode.needs.items():
            if need > shop.crews[crew]:
                return f'it needs {need} of crew "{crew}", which has {shop.crews[crew]}'
        crews = tuple(c for c in mode.crews if c in shop.crew_shifts) if shop.crew_shifts else ()
        longest = self._longest_span(mode.cell, crews)
        if longest >= time or (longest and not operation.unbroken):
            return None
        names = [f'cell "{mode.cell}"'] * bool(mode.cell) + [f'crew "{crew}"' for crew in crews]
        who, never = (
            " and ".join(names),
            "are never open together" if names[1:] else "is never open",
        )
        if not longest:
            return f"{who} {never}"
        return (
            f"it is unbroken and takes {show(mode.time)} {'in' if mode.cell else 'with'} {who}, "
            f"which {never} for more than {show(self._scale.units(longest))}"
        )

    def _against_pin(self, pin: Pin, cell: str | None) -> str | None:
        if pin.cell not in (None, cell):
            return f'its pin to cell "{pin.cell}" rules out any other'
        if pin.machine and pin.machine > self._shop.cells.get(cell or "", 0):
            lacking = f'cell "{cell}"' if cell else "a mode with no cell"
            return f"its pin is to machine {pin.machine}, which {lacking} does not have"
        return None


@takes(*FLOOR, *RULES)
def find_infeasibility(shop: Shop) -> str | None:
    if not (shop.shifts or shop.crews or "pin" in shop.features()):
        return None
    obstacles = Obstacles(shop, floor_scale(shop))
    for job in shop.jobs:
        for step, operation in enumerate(job.operations, 1):
            causes = dict.fromkeys(obstacles.of(operation, m) for m in operation.resolved_modes())
            if None not in causes and not operation.fixed:
                return f'job "{job.name}" step {step} cannot be done: {"; ".join(map(str, causes))}'
    return None
