"""One child: the best of a few crossovers, and then simulated annealing.

A move changes the list or the modes, and the result is decoded in the direction opposite to the
last. So every move includes a pass of forward-backward improvement.
"""

import math
from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.project.activity_list import (
    PLACING_WORK,
    ActivityList,
    Decoder,
    copy_list,
)
from chainsched.heuristics.shop.ours.project.problem_data import FORWARD, Modes
from chainsched.heuristics.shop.ours.project.serial import decode
from chainsched.heuristics.shop.ours.project.tuning import ProjectTuning
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import helper, inlined, kernel, signed
from chainsched.kernels.orders import reorder
from chainsched.kernels.records import Real, Row, Whole

# In mean activity times for a budget's spread. From here, a penalty soon recovers.
LEAST_PENALTY = 0.01


class State(Row):
    mean_time: Real
    ceiling: Real
    crossovers: Whole
    """Those that are still to be tried."""
    energy: Real
    """Of the best crossover."""
    best: Real
    """The best list's `_fitness`."""


class Chain(NamedTuple):
    mother: ActivityList
    father: ActivityList
    current: ActivityList
    trial: ActivityList
    best: ActivityList
    charge: Array
    """By mode."""
    penalty: Array
    """By budget, for overdrawing it by its spread."""
    state: State
    random: Array


@kernel
def advance(decoder: Decoder, chain: Chain, tuning: ProjectTuning, work: int) -> None:
    """Do about so much work. The best list is then justified to the left, if its lags allow."""
    until = decoder.work[0] + work
    while decoder.work[0] < until:
        if chain.state.crossovers:
            _try_crossover(decoder, chain)
        else:
            _try_move(decoder, chain, tuning)
    if chain.best.summary.direction == FORWARD:
        copy_list(chain.best, chain.trial)
        decode(decoder, chain.trial, math.inf)
        _keep_if_best(decoder, chain, chain.trial)
    _add_up(decoder.modes, chain, chain.best)
    chain.state.best = _fitness(decoder, chain, chain.best)


@inlined
def _try_crossover(decoder: Decoder, chain: Chain) -> None:
    trial = chain.trial
    _cross(chain.mother, chain.father, trial, decoder.scratch, chain.random)
    _add_up(decoder.modes, chain, trial)
    for _ in range(2):
        decode(decoder, trial, math.inf)
    energy = trial.summary.makespan + _charges(decoder.modes, chain, trial)
    if energy <= chain.state.energy:
        chain.state.energy = energy
        copy_list(trial, chain.current)
    _keep_if_best(decoder, chain, trial)
    chain.state.crossovers -= 1


@inlined
def _cross(
    mother: ActivityList, father: ActivityList, child: ActivityList, place_of: Array, random: Array
) -> None:
    """A stretch of the father's list stays. What lies before it, and after, takes her order."""
    size = len(father.order)
    length = size // 5 + below(random, size * 3 // 5)
    first = below(random, size + length // 2) - length * 3 // 4
    first, last = max(0, first), min(size, first + length)
    for place in range(size):
        place_of[father.order[place]] = place
    before, after = 0, last
    for activity in mother.order:
        place = signed(place_of[activity])
        child.mode[activity] = mother.mode[activity]
        if place < first:
            place, before = before, before + 1
        elif place >= last:
            place, after = after, after + 1
        else:
            child.mode[activity] = father.mode[activity]
        child.order[place] = activity
    child.summary.direction = father.summary.direction


@inlined
def _try_move(decoder: Decoder, chain: Chain, tuning: ProjectTuning) -> None:
    modes, current, trial, random = decoder.modes, chain.current, chain.trial, chain.random
    size, mean_time = len(trial.order), chain.state.mean_time
    copy_list(current, trial)
    decoder.work[0] += 2 * PLACING_WORK + size // 4
    changing_modes = uniform(random) * size < tuning.mode_share * len(modes.flexible)
    if changing_modes:
        _change_modes(modes, chain, tuning.another_mode)
    allowance = -tuning.temperature * mean_time * math.log(uniform(random))
    allowance += _charges(modes, chain, current) - _charges(modes, chain, trial)
    if allowance * uniform(random) < -tuning.hoped_gain * mean_time:
        return
    if not changing_modes or uniform(random) < tuning.mixed_share:
        _shift_some(decoder, trial, tuning, random)
    longest = current.summary.makespan + allowance
    if decode(decoder, trial, longest + tuning.margin * mean_time) and (
        trial.summary.makespan <= longest or decode(decoder, trial, longest)
    ):
        copy_list(trial, current)
        _keep_if_best(decoder, chain, current)
    _adapt_penalties(modes, chain, tuning.penalty_step)


@inlined
def _change_modes(modes: Modes, chain: Chain, another: float) -> None:
    trial, going = chain.trial, True
    while going:
        activity = modes.flexible[below(chain.random, len(modes.flexible))]
        first, old = modes.first[activity], trial.mode[activity]
        new = first + below(chain.random, modes.first[activity + 1] - first - 1)
        new += new >= old
        trial.mode[activity] = new
        trial.summary.cost += modes.cost[new] - modes.cost[old]
        trial.summary.charge += chain.charge[new] - chain.charge[old]
        for budget in range(len(trial.used)):
            trial.used[budget] += modes.uses[new, budget] - modes.uses[old, budget]
        going = uniform(chain.random) < another


@inlined
def _shift_some(
    decoder: Decoder, activities: ActivityList, tuning: ProjectTuning, random: Array
) -> None:
    """Move a few neighbours in the list, each to any place that its precedences allow."""
    order, place_of, network = activities.order, decoder.scratch, decoder.network
    size, direction, spread = len(order), activities.summary.direction, tuning.shift_spread
    for place in range(size):
        place_of[order[place]] = place
    source, going = below(random, size), True
    while going:
        activity, first, last = order[source], 0, size - 1
        arcs = network.first_arc[direction]
        for other in network.predecessor[direction, arcs[activity] : arcs[activity + 1]]:
            first = max(first, place_of[other] + 1)
        arcs = network.first_arc[1 - direction]
        for other in network.predecessor[1 - direction, arcs[activity] : arcs[activity + 1]]:
            last = min(last, place_of[other] - 1)
        first, last = min(first, source), max(last, source)  # A list need not follow the lags.
        target = first + below(random, last - first + 1)
        reorder(order, source, target, False)
        for place in range(min(source, target), max(source, target) + 1):
            place_of[order[place]] = place
        source = min(size - 1, max(0, source + below(random, 2 * spread + 1) - spread))
        going = uniform(random) < tuning.another_shift


@inlined
def _adapt_penalties(modes: Modes, chain: Chain, step: float) -> None:
    """So that each budget that matters is overdrawn about half of the time."""
    least, most = LEAST_PENALTY * chain.state.mean_time, chain.state.ceiling
    for budget in range(len(modes.budgets)):
        overdrawn = chain.current.used[budget] > modes.budgets[budget]
        penalty = chain.penalty[budget] * (1 + step if overdrawn else 1 - step)
        chain.penalty[budget] = max(least, min(most * modes.spread[budget], penalty))


@helper
def _add_up(modes: Modes, chain: Chain, activities: ActivityList) -> None:
    summary = activities.summary
    summary.cost = summary.charge = 0.0
    for mode in activities.mode:
        summary.cost += modes.cost[mode]
        summary.charge += chain.charge[mode]
    for budget in range(len(modes.budgets)):
        activities.used[budget] = 0
        for mode in activities.mode:
            activities.used[budget] += modes.uses[mode, budget]


@inlined
def _excess(modes: Modes, activities: ActivityList, budget: int) -> float:
    return float(max(0, activities.used[budget] - modes.budgets[budget]) / modes.spread[budget])


@inlined
def _charges(modes: Modes, chain: Chain, activities: ActivityList) -> float:
    """With the makespan, this is what the annealing minimises."""
    total = activities.summary.charge
    for budget in range(len(modes.budgets)):
        total += chain.penalty[budget] * _excess(modes, activities, budget)
    return total


@inlined
def _fitness(decoder: Decoder, chain: Chain, activities: ActivityList) -> float:
    """The objective in ticks, or at least the ceiling if it breaks a budget or a lag."""
    modes, horizon = decoder.modes, decoder.network.horizon
    excess = max(0, activities.summary.makespan - horizon) / horizon
    for budget in range(len(modes.budgets)):
        excess += _excess(modes, activities, budget)
    if excess:
        return chain.state.ceiling * (1 + excess)
    return activities.summary.makespan + activities.summary.cost


@inlined
def _keep_if_best(decoder: Decoder, chain: Chain, activities: ActivityList) -> None:
    fitness = _fitness(decoder, chain, activities)
    if fitness <= chain.state.best:
        chain.state.best = fitness
        copy_list(activities, chain.best)
