"""Simulated annealing on the activity list."""

import math
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.delay_costs import find_critical
from chainsched.heuristics.shop.ours.floor.editing import Edit, begin, touch, undo
from chainsched.heuristics.shop.ours.floor.further import INFEASIBLE, Further
from chainsched.heuristics.shop.ours.floor.moves import Move, propose
from chainsched.heuristics.shop.ours.floor.problem_data import Extras, ProblemData
from chainsched.heuristics.shop.ours.floor.rows import Activity
from chainsched.heuristics.shop.ours.floor.slack import measure_slack, refit
from chainsched.heuristics.shop.ours.floor.sweep import KEEP, cost_and_energy, retime
from chainsched.heuristics.shop.ours.floor.tuning import FloorAnnealingTuning
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import inlined, kernel, unsigned

# What a move costs apart from its timing, counted in operations timed.
_OVERHEAD = 12


class Best(NamedTuple):
    cost: Array
    order: Array
    choice: Array
    bridged: Array

    @staticmethod
    def of(activities: ActivityList, cost: float) -> "Best":
        ops = activities.ops
        columns = activities.order, ops[Activity.choice], ops[Activity.bridged]
        return Best(np.array([cost]), *(column.copy() for column in columns))

    def copy(self) -> "Best":
        return Best(*(column.copy() for column in self))

    def put_on(self, activities: ActivityList) -> None:
        ops = activities.ops
        activities.order[:], ops[Activity.wanted], ops[Activity.bridged] = self[1:]


class MoveWeights(NamedTuple):
    roulette: Array
    """In order, each move stands here as often as it is to be drawn."""
    mean_time: float
    base_cost: float
    """What a move typically costs where no marginal delay cost shows it."""


class CoolingSegment(NamedTuple):
    """About so many operations are timed, while the relative temperature falls."""

    work: int
    first_temperature: float
    last_temperature: float


@inlined
def _sort_by_start(activities: ActivityList) -> None:
    """Places then stand for times, and crews are given out in the order they are needed."""
    order, ops = activities.order, activities.ops
    for place in range(1, len(order)):
        op = order[place]
        while place > 0 and ops[order[place - 1]].start > ops[op].start:
            order[place] = order[place - 1]
            place -= 1
        order[place] = op


@inlined
def _remember(activities: ActivityList, best: Best, cost: float) -> None:
    best.cost[0] = cost
    for place in range(len(activities.order)):
        op = best.order[unsigned(place)] = activities.order[unsigned(place)]
        activity = activities.ops[unsigned(op)]
        best.choice[unsigned(op)], best.bridged[unsigned(op)] = activity.choice, activity.bridged


@kernel
def anneal(
    problem: ProblemData,
    activities: ActivityList,
    edit: Edit,
    weights: MoveWeights,
    tuning: FloorAnnealingTuning,
    segment: CoolingSegment,
    best: Best,
    rng: Array,
    extras: Extras,
    further: Further,
) -> None:
    """Temperatures are relative to what a critical operation's delay by a mean time costs.

    Everything is inlined, and each large part only once: a call would copy some 200 arguments.
    """
    tracing, sorting = tuning.tracing_interval, tuning.sorting_interval
    length, change, work = len(activities.order), edit.change, segment.work
    traced = ordered = work + 2**40
    criticals, changed, accepted, delay_cost, temperature = 0, True, False, -1.0, 0.0
    cost, energy = cost_and_energy(problem, activities, further)
    adapting = False
    while work > 0 or accepted:
        allowed = KEEP
        if not accepted:
            begin(activities, edit)
            stale = traced - work > (tracing if changed else sorting) * length
            if stale and ordered - work > sorting * length:
                _sort_by_start(activities)
                touch(edit, 0, length - 1)
                work = ordered = work - length
                adapting = False
            else:
                if stale:
                    penalty = 0.0
                    # Some tracings leave the penalty out, and only they set the temperature.
                    if further is not None and delay_cost >= 0 and cost >= INFEASIBLE:
                        penalty = activities.guide.breach * (below(rng, 8) > 0)
                    criticals, mean = find_critical(
                        problem,
                        activities,
                        edit.carried,
                        edit.critical,
                        tuning.crew_look_back,
                        penalty,
                        further,
                    )
                    mean = delay_cost if penalty else mean
                    if weights.roulette[len(weights.roulette) - 1] == Move.REFIT:
                        measure_slack(problem, activities, edit.carried, further)
                    blended = delay_cost + tuning.delay_cost_blend * (mean - delay_cost)
                    delay_cost = mean if delay_cost < 0 else blended
                    fall = (segment.first_temperature / segment.last_temperature) ** (
                        work / segment.work
                    )
                    cost_scale = weights.base_cost + weights.mean_time * delay_cost
                    if further is not None and best.cost[0] >= INFEASIBLE:
                        cost_scale += further.least_breach * activities.guide.breach
                    temperature, changed = segment.last_temperature * fall * cost_scale, False
                    work = traced = work - length // 2
                aimed = criticals > 0 and uniform(rng) < tuning.critical_share
                op = (
                    edit.critical[below(rng, criticals)]
                    if aimed
                    else activities.order[below(rng, length)]
                )
                move = weights.roulette[below(rng, len(weights.roulette))]
                allowed = -temperature * math.log(uniform(rng))
                if further is not None:
                    adapting = uniform(rng) < tuning.adapting_share
                if move == Move.REFIT:
                    refit(
                        problem,
                        activities,
                        edit,
                        op,
                        delay_cost,
                        allowed,
                        tuning.refit_looks,
                        rng,
                        further,
                    )
                else:
                    propose(
                        problem, activities, edit, move, op, weights.mean_time, tuning, rng, further
                    )
                work -= _OVERHEAD
                if not change.last:
                    continue
        trial, timed = retime(
            problem, activities, change.first, change.last, allowed, adapting, extras, further
        )
        work -= timed
        if allowed == KEEP:
            cost, energy = cost_and_energy(problem, activities, further)
            changed, accepted = True, False
            if cost < best.cost[0]:
                _remember(activities, best, cost)
        elif trial <= energy + allowed:
            accepted = True
        else:
            undo(activities, edit)
