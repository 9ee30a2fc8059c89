"""One job order on all machines. It binds only jobs that meet, as those of one supplier do."""

from collections.abc import Iterator
from itertools import combinations, pairwise, permutations

from chainsched.formulations.cpsat.base import Expression
from chainsched.formulations.cpsat.shop.variables import Variables

Tour = dict[tuple[int | None, int | None], Expression]
"""The literal that the second job directly follows the first. None stands before and after all."""


def job_order(shop: Variables) -> Tour:
    """Returns the circuit that the machines with set-ups share, if they can share one."""
    tasks = shop.tasks
    if not tasks.permutation:
        return {}
    tour = _tour(shop) if _can_share_circuit(shop) else {}
    for (first, second), literal in tour.items() or _ordered_pairs(shop):
        if first is None or second is None:
            continue
        for one, other in zip(tasks.operations_of(first), tasks.operations_of(second), strict=True):
            if tour and shop.pools[shop.options[one][0].pool].has_setups:
                continue
            # Of two operations that take no time, the later job's may pass the one that blocks.
            passable = not tasks.shortest[other] and not tasks.shortest[one]
            ready = shop.end[one] if passable else shop.leave(one)
            shop.model.cp.add(shop.start[other] >= ready).only_enforce_if(literal)
    return tour


def _can_share_circuit(shop: Variables) -> bool:
    """Whether every machine has the same neighbours, each with one set-up."""
    return (
        any(pool.has_setups for pool in shop.pools)
        and not shop.tasks.fixed_ops
        and all(shop.tasks.shortest)
        and all(len({(o.pool, o.mode.setup) for o in own}) == 1 for own in shop.options.values())
    )


def _hinted_order(shop: Variables) -> list[int]:
    def summed_times(job: int) -> int:
        return sum(shop.hint_start[op] + shop.hint_end[op] for op in shop.tasks.operations_of(job))

    return sorted(range(shop.tasks.jobs), key=summed_times)


def _tour(shop: Variables) -> Tour:
    nodes = [None, *range(shop.tasks.jobs)]
    hinted = set(pairwise([None, *_hinted_order(shop), None]))
    tour = {(i, j): shop.model.boolean((i, j) in hinted) for i, j in permutations(nodes, 2)}
    number = {node: place for place, node in enumerate(nodes)}
    shop.model.cp.add_circuit([(number[i], number[j], arc) for (i, j), arc in tour.items()])
    return tour


def _ordered_pairs(shop: Variables) -> Iterator[tuple[tuple[int, int], Expression]]:
    """The literal that two jobs meet, and that the first comes before the second."""
    model, tasks = shop.model, shop.tasks
    rank = {job: place for place, job in enumerate(_hinted_order(shop))}
    for first, second in combinations(range(tasks.jobs), 2):
        ahead, ops = rank[first] < rank[second], (tasks.job_first[first], tasks.job_first[second])
        # Jobs meet on all machines if they do on their first.
        one, other = (shop.placements.get(op, {}) for op in ops)
        if len(one.keys() | other.keys()) <= 1:
            backward = ~(forward := model.boolean(ahead))
        elif shared := one.keys() & other.keys():
            meet = shop.hint_machine[ops[0]] == shop.hint_machine[ops[1]]
            forward, backward = model.boolean(meet and ahead), model.boolean(meet and not ahead)
            model.cp.add_at_most_one([forward, backward])
            for pool in shared:
                model.cp.add_bool_or([~one[pool].used, ~other[pool].used, forward, backward])
        else:
            continue
        yield (first, second), forward
        yield (second, first), backward
