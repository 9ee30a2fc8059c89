"""A project's initial solutions: modes by Lagrange multipliers, and a list by latest starts."""

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.project.annealing import LEAST_PENALTY
from chainsched.heuristics.shop.ours.project.problem_data import (
    BACKWARD,
    FORWARD,
    Modes,
    Project,
    Schedule,
)
from chainsched.problems.tasks.model import TaskModel

_ROUNDS = 60
_GROWTH = 1.3


def drawn(project: Project, noise: float, rng: np.random.Generator) -> tuple[Schedule, Array]:
    """A schedule that ignores the crews, and a penalty for each budget. ``noise`` is 0 to 1."""
    modes, tasks = project.modes, project.tasks
    blur = np.exp(noise * rng.normal(size=len(modes.time)))
    charge = (modes.cost + project.work + modes.time / np.sqrt(project.size)) * blur
    mode, penalty = _within_budgets(modes, charge, LEAST_PENALTY * project.mean_time)

    time = modes.time[mode] * np.exp(noise * rng.normal(size=project.size))
    if tasks.lags:
        wished = -project.network.head[BACKWARD] - time
        start = (wished[:, None] + project.network.distance[FORWARD]).max(0)
    else:
        start = _latest_starts(tasks, time)
    return Schedule(start, start + time, mode), penalty


def _latest_starts(tasks: TaskModel, time: Array) -> Array:
    latest = dict.fromkeys(tasks.free, 0.0)
    for op, own in zip(reversed(tasks.free), time[::-1].tolist(), strict=True):
        due = min((latest[later] for later in tasks.after[op]), default=0.0)
        latest[op] = due - tasks.wait[op] - own
    return np.array(list(latest.values()))


def _within_budgets(modes: Modes, charge: Array, least: float) -> tuple[Array, Array]:
    """Raise the multipliers of overdrawn budgets until the cheapest modes keep them, or give up."""
    multiplier, counts = np.full(len(modes.budgets), least), np.diff(modes.first)
    for _ in range(_ROUNDS):
        priced = charge + (modes.uses * (multiplier / modes.spread)).sum(1)
        lowest = np.repeat(np.minimum.reduceat(priced, modes.first[:-1]), counts)
        cheapest = np.flatnonzero(priced == lowest)
        mode = cheapest[np.searchsorted(cheapest, modes.first[:-1])]
        if not (overdrawn := modes.uses[mode].sum(0) > modes.budgets).any():
            break
        multiplier[overdrawn] *= _GROWTH
    return mode, multiplier
