"""Fits the annealer's moves and its guide to the features that a shop has."""

from typing import NamedTuple

import numpy as np

from chainsched.heuristics.shop.ours.floor.activity_list import Guide
from chainsched.heuristics.shop.ours.floor.annealing import MoveWeights
from chainsched.heuristics.shop.ours.floor.moves import Move
from chainsched.heuristics.shop.ours.floor.problem_data import ProblemData
from chainsched.heuristics.shop.ours.floor.rows import Choice
from chainsched.problems.tasks.model import TaskModel

# What a tick of work costs beside a tick of delay, once shared between the machines. More keeps the
# load down, which a longest path cannot see, and misses schedules that use a slow machine well.
_WORK_FOR_LONGEST, _WORK_FOR_SUMS = 1.2, 0.5
# A late job seems half as much dearer again when it is hopelessly late, and half of that at so many
# mean times. Without this slope, nothing would draw it toward its due date.
_HOPELESS, _HALFWAY = 0.5, 3.0


class Regime(NamedTuple):
    """Relative temperatures. Initial solutions start ``hot`` to forget their common rule."""

    hot: float
    warm: float
    """Where children start."""
    cold: float
    work: float
    """What one annealing needs to settle, for each pair of operations."""
    crosses_jobs: bool


# Under a sum, the order of whole jobs decides, and changing that takes a hotter, longer annealing.
_FOR_SUMS = Regime(0.5, 0.25, 0.05, 100, True)
_FOR_LONGEST = Regime(0.45, 0.085, 0.022, 40, False)
# With more jobs the rule's order is nearly right, and a hot start that undoes it never pays.
# Calendars and crews make costs jump, and there a hot start is needed.
_FEW_JOBS, _COOLEST = 30, 0.3


def regime_for(tasks: TaskModel) -> Regime:
    if _sums_count(tasks):
        if any(tasks.needs) or not all(machine.calendar.always_open for machine in tasks.machines):
            return _FOR_SUMS
        cooler = min(1.0, max(_COOLEST, _FEW_JOBS / tasks.jobs))
        hot, warm, cold, work, _ = _FOR_SUMS
        return Regime(hot * cooler, warm * cooler, cold * cooler**0.7, work * cooler**0.5, True)
    # Many cells to choose from are packed well only by a long and cool annealing.
    choice = min(3, max(1, sum(map(len, tasks.times)) / len(tasks.free) / 2))
    return _FOR_LONGEST._replace(
        hot=_FOR_LONGEST.hot / choice, work=_FOR_LONGEST.work * choice**2.5
    )


def _sums_count(tasks: TaskModel) -> bool:
    """Whether many jobs' completions cost, and not just one's."""
    return bool(tasks.costs.tardiness or tasks.costs.flow_time or tasks.costs.late_jobs)


def make_guide(tasks: TaskModel, mean_time: float) -> Guide:
    costs, weight = tasks.costs, float(np.mean(tasks.costs.weight))
    work = _WORK_FOR_LONGEST * (costs.makespan + weight * costs.max_tardiness)
    late = costs.late_jobs / (_HALFWAY * mean_time)
    work += _WORK_FOR_SUMS * weight * (costs.tardiness + costs.flow_time + late)
    return Guide(work / len(tasks.machines), _HOPELESS * costs.late_jobs, _HALFWAY * mean_time, 1.0)


def make_move_weights(tasks: TaskModel, problem: ProblemData, mean_time: float) -> MoveWeights:
    costs, choices, sums = tasks.costs, problem.choices, _sums_count(tasks)
    flexible, changing = len(choices) > tasks.operations, bool(choices[Choice.changes].any())
    routes = tasks.jobs < tasks.operations
    families = changing and len(set(tasks.family)) < tasks.operations
    roughly = changing or problem.extras  # Then an operation's slack is only a guess.
    shares = {
        Move.BRIDGE: 2 * problem.may_bridge,
        Move.EARLIER: 5,
        Move.LATER: 4,
        Move.MACHINE: (6 if roughly else 3) * flexible,
        Move.EXCHANGE: (4 if roughly else 2) * flexible,
        Move.JOIN: (3 if sums or costs.setup_time else 1) * families,
        Move.RUN: 2 * changing,
        Move.REPLAN: 3 * (routes and sums and (flexible or tasks.open)),
        Move.PUSH: (5 if sums else 2) * (routes and not tasks.open),
        Move.TRADE: (1 if flexible else 3) * (routes and sums and not tasks.open),
        Move.REFIT: (6 if roughly else 15) * flexible,
    }
    setups = [time for time in (*tasks.changeovers.values(), *tasks.own_setup) if time]
    base_cost = costs.setup_time * np.mean(setups or 0) + costs.late_jobs * np.mean(costs.weight)
    roulette = np.array(list(shares)).repeat(list(shares.values()))
    return MoveWeights(roulette, mean_time + float(np.mean(setups or 0)), float(base_cost))
