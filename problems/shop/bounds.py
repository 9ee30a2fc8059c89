"""Lower bounds on the makespan that take no solver."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Protocol, TypeVar

from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.instance import Shop, time_scale
from chainsched.problems.tasks.features import PLAIN, takes

C = TypeVar("C", bound=Hashable)

# Every set of cells costs a pass over the operations, so only the commonest sets are tried.
_MAX_SET_WORK = 300_000


class Load(Protocol):
    """For each operation: the least time before it, of it, and after it."""

    @property
    def heads(self) -> Sequence[int]: ...
    @property
    def shortest(self) -> Sequence[int]: ...
    @property
    def tails(self) -> Sequence[int]: ...


@takes(*PLAIN)
def objective_step(instance: Shop) -> Fraction:
    return time_scale(instance.jobs).step


@takes(*PLAIN)
def lower_bound(shop: IndexedShop) -> float:
    return shop.scale.units(bound_in_ticks(shop))


def bound_in_ticks(shop: IndexedShop) -> int:
    bound = longest_job(shop)
    for cells, operations in confined_sets(dict(enumerate(shop.times))):
        machines = sum(shop.cell_size[cell] for cell in cells)
        bound = max(bound, load_bound(shop, operations, machines))
        bound = max(bound, preemptive_bound(shop, operations, machines))
    return bound


def longest_job(shop: IndexedShop) -> int:
    return max(
        shop.costs.release[job] + sum(shop.shortest[op] for op in shop.operations_of(job))
        for job in range(shop.jobs)
    )


def load_bound(shop: Load, operations: Sequence[int], machines: int) -> int:
    """The stage bound: each machine in use waits for a head, works, and leaves a tail.

    Fewer machines than there are may be in use, so the least bound over their number counts.
    """
    heads = heapq.nsmallest(machines, (shop.heads[op] for op in operations))
    tails = heapq.nsmallest(machines, (shop.tails[op] for op in operations))
    load = sum(shop.shortest[op] for op in operations)
    idle = accumulate(head + tail for head, tail in zip(heads, tails, strict=True))
    return min(-(-(load + waited) // used) for used, waited in enumerate(idle, 1))


def preemptive_bound(shop: Load, operations: Sequence[int], machines: int) -> int:
    """Jackson's pre-emptive schedule on one machine that is as fast as all of them together."""
    arrivals = sorted(operations, key=shop.heads.__getitem__, reverse=True)
    ready: list[tuple[int, int]] = []
    now = bound = 0
    while arrivals or ready:
        if not ready:
            now = shop.heads[arrivals[-1]] * machines
        while arrivals and shop.heads[arrivals[-1]] * machines <= now:
            operation = arrivals.pop()
            heapq.heappush(ready, (-shop.tails[operation] * machines, shop.shortest[operation]))
        negated_tail, left = heapq.heappop(ready)
        worked = min(left, shop.heads[arrivals[-1]] * machines - now) if arrivals else left
        now += worked
        if worked < left:
            heapq.heappush(ready, (negated_tail, left - worked))
        else:
            bound = max(bound, now - negated_tail)
    return -(-bound // machines)


def confined_sets(
    eligible: Mapping[int, Collection[C]],
) -> Iterator[tuple[frozenset[C], list[int]]]:
    """Sets of cells, each with the operations that cannot leave it."""
    by_cells: dict[frozenset[C], list[int]] = defaultdict(list)
    for operation, allowed in eligible.items():
        by_cells[frozenset(allowed)].append(operation)
    yield from ((cells, operations) for cells, operations in by_cells.items() if len(cells) == 1)

    counts = Counter({cells: len(ops) for cells, ops in by_cells.items() if len(cells) > 1})
    tried = _MAX_SET_WORK // (10 * len(eligible) or 1)
    everything = frozenset[C]().union(*by_cells)
    for cells in filter(None, {everything, *(cells for cells, _ in counts.most_common(tried))}):
        yield cells, [op for subset, ops in by_cells.items() if subset <= cells for op in ops]
