"""Fits the annealer's moves and its guide to the features that a shop has."""

from typing import NamedTuple

import numpy as np

from chainsched.heuristics.shop.ours.floor.activity_list import Guide
from chainsched.heuristics.shop.ours.floor.annealing import MoveWeights
from chainsched.heuristics.shop.ours.floor.further import Further
from chainsched.heuristics.shop.ours.floor.moves import Move
from chainsched.heuristics.shop.ours.floor.problem_data import ProblemData, count_machines
from chainsched.heuristics.shop.ours.floor.rows import Choice
from chainsched.heuristics.shop.ours.floor.tuning import FloorAnnealingTuning
from chainsched.problems.tasks.model import TaskModel


class Regime(NamedTuple):
    """Relative temperatures. Initial solutions start ``hot`` to forget their common rule."""

    hot: float
    warm: float
    """Where children start."""
    cold: float
    work: float
    """What one annealing needs to settle, for each pair of operations."""
    crosses_jobs: bool


def regime_for(tasks: TaskModel, tuning: FloorAnnealingTuning) -> Regime:
    if _sums_count(tasks):
        hot, warm, cold, work = tuning.sum_hot, tuning.sum_warm, tuning.sum_cold, tuning.sum_work
        # Calendars and crews make costs jump, and there a hot start is needed.
        crewed = any(tasks.needs) or (tasks.has_modes and bool(tasks.crew_size))
        if crewed or not all(machine.calendar.always_open for machine in tasks.machines):
            return Regime(hot, warm, cold, work, True)
        cooler = min(1.0, max(tuning.coolest, tuning.few_jobs / tasks.jobs))
        return Regime(hot * cooler, warm * cooler, cold * cooler**0.7, work * cooler**0.5, True)
    # Many cells to choose from are packed well only by a long and cool annealing.
    choice = min(3, max(1, sum(map(len, tasks.times)) / len(tasks.free) / 2))
    hot, work = tuning.path_hot / choice, tuning.path_work * choice**2.5
    return Regime(hot, tuning.path_warm, tuning.path_cold, work, False)


def _sums_count(tasks: TaskModel) -> bool:
    """Whether many jobs' completions cost, and not just one's."""
    return bool(tasks.costs.tardiness or tasks.costs.flow_time or tasks.costs.late_jobs)


def make_guide(tasks: TaskModel, mean_time: float, tuning: FloorAnnealingTuning) -> Guide:
    costs, weight = tasks.costs, float(np.mean(tasks.costs.weight))
    work = tuning.path_load_weight * (costs.makespan + weight * costs.max_tardiness)
    late = costs.late_jobs / (halfway := tuning.halfway_lateness * mean_time)
    work += tuning.sum_load_weight * weight * (costs.tardiness + costs.flow_time + late)
    return Guide(
        work / count_machines(tasks), tuning.lateness_slope * costs.late_jobs, halfway, 1.0
    )


def make_move_weights(
    tasks: TaskModel, problem: ProblemData, mean_time: float, further: Further = None
) -> MoveWeights:
    costs, choices, sums = tasks.costs, problem.choices, _sums_count(tasks)
    flexible, changing = len(choices) > tasks.operations, bool(choices[Choice.changes].any())
    modes = tasks.has_modes and any(len(own) > 1 for own in tasks.modes)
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
        Move.MODE: 6 * modes,
        Move.REFIT: (6 if roughly else 15) * flexible,
    }
    setups = [time for time in (*tasks.changeovers.values(), *tasks.own_setup) if time]
    base_cost = costs.setup_time * np.mean(setups or 0) + costs.late_jobs * np.mean(costs.weight)
    base_cost += further.cost_spread / 2 if further else 0.0
    roulette = np.array(list(shares)).repeat(list(shares.values()))
    return MoveWeights(roulette, mean_time + float(np.mean(setups or 0)), float(base_cost))
