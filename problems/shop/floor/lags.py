"""A shop's deadlines, pinned starts, longest waits and links, as windows and lags in ticks."""

from collections.abc import Callable, Iterator

from chainsched.core.scale import Scale
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.parts import Job
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.parts import Lag, Window


def window_of(job: Job, index: int, scale: Scale) -> Window:
    """Of the job's operation with this index. A pinned start is also its release."""
    step = job.operations[index]
    latest_end = FOREVER if step.deadline is None else scale.ticks_up(step.deadline)
    if job.deadline is not None and index == len(job.operations) - 1:
        latest_end = min(latest_end, scale.ticks_up(job.deadline) - scale.ticks(step.wait))
    start = step.pin.start if step.pin else None
    return Window(-FOREVER, FOREVER if start is None else scale.ticks(start), latest_end)


def lags_of(shop: Shop, scale: Scale, index_of: Callable[[str, int], int]) -> Iterator[Lag]:
    """``index_of`` numbers a job's step."""

    def lag(first: int, from_end: bool, second: int, to_end: bool, least: float) -> Lag:
        # A start and a time that are both rounded down can leave an end one more tick early.
        return Lag(
            first, from_end, second, to_end, scale.ticks(least) - (to_end and not scale.exact)
        )

    for job in shop.jobs:
        for number, step in enumerate(job.operations[:-1], 1):
            if (longest := shop.max_wait_after(step)) is not None:
                op = index_of(job.name, number)
                yield lag(op + 1, False, op, True, -longest)
    for link in shop.links:
        first, second = (
            (index_of(*link.first), link.from_end),
            (index_of(*link.second), link.to_end),
        )
        yield lag(*first, *second, link.min)
        if link.max is not None:
            yield lag(*second, *first, -link.max)
