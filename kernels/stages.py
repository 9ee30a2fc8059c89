"""One stage of a hybrid flow shop, first come first served, inside kernels."""

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined


@inlined
def run_stage(times: Array, queue: Array, count: int, free: Array, mask: int) -> None:
    """Pass the jobs, which follow ``len(free)`` spare entries of the queue, through one stage.

    An entry is a time with a job's number, from 1, in the bits of ``mask``.
    ``free`` stays sorted and holds each machine's last job, so the jobs return to the queue in
    the order of their completion with no sorting.
    """
    machines, one = np.uint64(len(free)), np.uint64(1)
    for machine in range(machines):
        free[machine] = 0
    for place in range(np.uint64(count)):
        arrival, earliest = queue[place + machines], free[0]
        queue[place] = earliest
        job = arrival & mask
        end = max(arrival, (earliest & ~mask) | job) + times[np.uint64(job)]
        for machine in range(one, machines):
            later = free[machine]
            free[machine - one] = min(end, later)
            end = max(end, later)
        free[machines - one] = end
    for machine in range(machines):
        queue[np.uint64(count) + machine] = free[machine]
