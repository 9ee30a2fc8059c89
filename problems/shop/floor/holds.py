"""Which operations hold their machine until their job's next one starts."""

from collections import defaultdict
from itertools import pairwise

from chainsched.problems.shop.instance import Shop


def holding_steps(shop: Shop) -> set[tuple[str, int]]:
    """The blocking operations by job and step, but for fixed ones that have evidently left.

    One has left if the next fixed operation on its machine starts before now, or before the job's
    own next operation, where that is fixed too.
    """
    holding = {
        (job.name, number): following
        for job in shop.jobs
        for number, (step, following) in enumerate(pairwise(job.operations), 1)
        if shop.blocks(step)
    }
    facts: dict[tuple[str, int], list[tuple[float, float, tuple[str, int]]]] = defaultdict(list)
    for job in shop.jobs if holding else ():
        for number, fixed in enumerate((step.fixed for step in job.operations), 1):
            if fixed and fixed.cell:
                facts[fixed.cell, fixed.machine].append(
                    (fixed.start, fixed.end, (job.name, number))
                )
    for spans in facts.values():
        for (*_, key), (taken_at, *_) in pairwise(sorted(spans)):
            following = holding.get(key)
            if following and taken_at < (following.fixed.start if following.fixed else shop.now):
                del holding[key]
    return set(holding)
