"""Quick proofs that no plan exists, worded so that a planner can act on them."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable

from chainsched.core.numbers import show
from chainsched.problems.multiplant.instance import Multiplant, Option

SCARCE = "scarce_capacity"
"""The detail in which a proof of infeasibility lists the cells that are short."""

_MAX_LISTED = 6

Capacities = dict[tuple[str, str], list[int]]
Ticks = Callable[[float], int]


def find_infeasibility(instance: Multiplant) -> str | None:
    scale = instance.load_scale()
    ticks, ticks_up = functools.cache(scale.ticks), functools.cache(scale.ticks_up)
    capacity = {
        (plant, resource): list(map(ticks_up, instance.capacities(plant, resource)))
        for plant, resources in instance.plants.items()
        for resource in resources
    }
    for order in instance.orders:
        reasons = []
        for plant, option in order.options.items():
            if (reason := _misfit(instance, capacity, ticks, plant, option)) is None:
                break
            reasons.append(f'in plant "{plant}" {reason}')
        else:
            why = "; ".join(reasons[:_MAX_LISTED])
            return f'order "{order.name}" fits nowhere, even alone: {why}'
    return _shortage(instance, capacity, ticks, scale.units)


def _starts(instance: Multiplant, option: Option) -> range:
    """Counted from 0."""
    return range(option.preparation, instance.horizon - option.duration - option.transit + 1)


def _misfit(
    instance: Multiplant, capacity: Capacities, ticks: Ticks, plant: str, option: Option
) -> str | None:
    starts = _starts(instance, option)
    if not starts:
        soonest = option.preparation + option.duration + option.transit
        horizon = instance.horizon
        return f"it arrives in period {soonest} at the soonest, after the horizon of {horizon}"
    short: dict[str, None] = {}
    for start in starts:
        lacking = [
            resource
            for resource, needs in option.load.items()
            if any(ticks(n) > capacity[plant, resource][t] for t, n in enumerate(needs, start))
        ]
        if not lacking:
            return None
        short |= dict.fromkeys(lacking)
    needs = (f'up to {show(max(option.load[resource]))} of "{resource}"' for resource in short)
    return f"it needs {' and '.join(needs)} in a period, more than there is at any start"


def _shortage(
    instance: Multiplant, capacity: Capacities, ticks: Ticks, units: Callable[[int], float]
) -> str | None:
    """A resource of which the orders need more than the periods they can use have."""
    needed: dict[str, int] = defaultdict(int)
    reach: dict[tuple[str, str], tuple[int, int]] = {}
    for order in instance.orders:
        usable = {plant: o for plant, o in order.options.items() if _starts(instance, o)}
        for resource in next(iter(usable.values())).load:
            needed[resource] += min(
                sum(map(ticks, option.load.get(resource, ()))) for option in usable.values()
            )
        for plant, option in usable.items():
            for resource in option.load:
                first, last = reach.get((plant, resource), (instance.horizon, 0))
                end = instance.horizon - option.transit
                reach[plant, resource] = min(first, option.preparation), max(last, end)
    for resource, need in needed.items():
        spans = {plant: span for (plant, name), span in reach.items() if name == resource}
        available = sum(
            sum(capacity[plant, resource][slice(*span)]) for plant, span in spans.items()
        )
        if need > available:
            cells = ((p, resource, t + 1) for p, span in spans.items() for t in range(*span))
            return (
                f"the orders need at least {show(units(need))} of {describe_cells(cells)}, "
                f"which has {show(units(available))}: {show(units(need - available))} short"
            )
    return None


def describe_cells(cells: Iterable[tuple[str, str, int]]) -> str:
    """Such as: resource "R1" in plant "F1", periods 3-7 and 9."""
    runs: dict[tuple[str, str], list[list[int]]] = defaultdict(list)
    for plant, resource, period in sorted(cells):
        spans = runs[plant, resource]
        if spans and spans[-1][1] == period - 1:
            spans[-1][1] = period
        else:
            spans.append([period, period])
    parts = []
    for (plant, resource), spans in runs.items():
        periods = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in spans)
        plural = "" if periods.isdecimal() else "s"
        parts.append(f'resource "{resource}" in plant "{plant}" (period{plural} {periods})')
    more = f" and {len(parts) - _MAX_LISTED} more" if len(parts) > _MAX_LISTED else ""
    return " and ".join(parts[:_MAX_LISTED]) + more
