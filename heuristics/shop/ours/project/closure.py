"""The temporal closure of a project with time lags: the longest path between any two starts."""

from collections.abc import Iterator

import numpy as np

from chainsched.core.numbers import Array
from chainsched.problems.tasks.model import TaskModel

UNRELATED = -(2**60)


def start_lags(tasks: TaskModel) -> Iterator[tuple[int, int, int]]:
    """Each precedence and lag, from start to start. Every operation must have one mode."""
    time = tasks.shortest
    for op in tasks.free:
        yield from ((op, later, time[op] + tasks.wait[op]) for later in tasks.after[op])
    for first, from_end, second, to_end, least in tasks.lags:
        yield first, second, least + from_end * time[first] - to_end * time[second]


def closure(tasks: TaskModel) -> Array | None:
    """By operation and operation. None if a cycle of lags rules out any schedule."""
    distance = np.full((tasks.operations, tasks.operations), UNRELATED)
    np.fill_diagonal(distance, 0)
    for first, second, least in start_lags(tasks):
        distance[first, second] = max(distance[first, second], least)
    for via in range(tasks.operations):
        if distance[via, via] > 0:
            return None
        np.maximum(distance, distance[:, via, None] + distance[via], out=distance)
    return np.where(distance < UNRELATED // 2, UNRELATED, distance)
