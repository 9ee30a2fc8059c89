"""Due dates for a shop that has none, by the rule of Singer and Pinedo (1998)."""

import math
from typing import Any

from chainsched.core.errors import InputError, located
from chainsched.core.fractions import meant, measured
from chainsched.core.records import to_amount
from chainsched.problems.base import Instance
from chainsched.problems.shop import Shop

_OPTION = "--due-factor"


def with_due_dates(shop: Instance, factor: float) -> Shop:
    """Each job is due ``factor`` times its work after its release, rounded down if that is whole.

    The first fifth of the jobs weigh 4, the last fifth 1, and the rest 2.
    """
    if not isinstance(shop, Shop):
        raise InputError(f"it is for shops, and this is a {shop.problem} instance", _OPTION)
    with located(_OPTION):
        stretch = meant(to_amount(factor))
    data: dict[str, Any] = {"objective": {"tardiness": 1}} | shop.to_dict()
    work = [[step.shortest_time() for step in job.operations] for job in shop.jobs]
    whole, count = all(isinstance(time, int) for times in work for time in times), len(work)
    for number, (job, times) in enumerate(zip(data["jobs"], work, strict=True), 1):
        if "due" in job or "weight" in job:
            raise InputError(f'job "{job["name"]}" already has a due date or a weight', _OPTION)
        allowed = stretch * sum(map(measured, times))
        job["due"] = float(measured(job["release"]) + (math.floor(allowed) if whole else allowed))
        job["weight"] = 4 if 5 * number <= count else 1 if 5 * number > 4 * count else 2
    return Shop.parse(data)
