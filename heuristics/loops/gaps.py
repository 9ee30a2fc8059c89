"""Reorders tasks so that appending them puts each into the first idle interval that fits."""

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import kernel

_NONE = -1


class Tasks(NamedTuple):
    release: Array
    before_first: Array
    before: Array
    time: Array
    """By option, as are the first of its identical machines and their number."""
    machine: Array
    machines: Array

    @staticmethod
    def of(
        release: Array,
        before: Sequence[Sequence[int]],
        time: Array,
        machine: Array,
        machines: Array,
    ) -> "Tasks":
        lists = [0, *accumulate(map(len, before))], list(chain(*before)), machine, machines
        first, flat, machine, machines = (np.array(values, np.int64) for values in lists)
        return Tasks(release.astype(float), first, flat, time.astype(float), machine, machines)

    def filled(self, sequence: Array, option: Array) -> Array:
        start, end = np.zeros((2, len(sequence)))
        head = np.full((self.machine + self.machines).max(), _NONE)
        _fill(
            self,
            sequence,
            option.astype(np.int64),
            start,
            end,
            head,
            np.empty(len(start), np.int64),
        )
        ordered: Array = sequence[np.lexsort((end[sequence], start[sequence]))]
        return ordered


@kernel
def _fill(
    tasks: Tasks,
    sequence: Array,
    option: Array,
    start: Array,
    end: Array,
    head: Array,
    following: Array,
) -> None:
    """Each machine's tasks are linked in order of time, from its ``head``."""
    for task in sequence:
        ready, chosen = tasks.release[task], option[task]
        for arc in range(tasks.before_first[task], tasks.before_first[task + 1]):
            ready = max(ready, end[tasks.before[arc]])
        earliest, taken, behind = np.inf, 0, _NONE
        for machine in range(tasks.machine[chosen], tasks.machine[chosen] + tasks.machines[chosen]):
            begin, previous, other = ready, _NONE, head[machine]
            while other != _NONE and begin + tasks.time[chosen] > start[other]:
                begin, previous, other = max(begin, end[other]), other, following[other]
            if begin < earliest:
                earliest, taken, behind = begin, machine, previous
        start[task], end[task] = earliest, earliest + tasks.time[chosen]
        if behind == _NONE:
            following[task], head[taken] = head[taken], task
        else:
            following[task], following[behind] = following[behind], task
