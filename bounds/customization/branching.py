"""Bounds one node by subgradient steps, and splits it by strong branching."""

from typing import NamedTuple

import numpy as np

from chainsched.bounds.customization.relaxation import (
    Node,
    Tables,
    advance,
    evaluate,
    fix_by_reduced_cost,
    smooth,
    span,
    tighten,
    trace_back,
    turn,
)
from chainsched.bounds.customization.tree import EXCLUDED, NONE, Tree, Vertex
from chainsched.core.numbers import Array
from chainsched.core.tuning import Few, Positive, Probability, Share, Weight, tunable
from chainsched.kernels.jit import helper, inlined, kernel, signed
from chainsched.kernels.records import Real, Row, Table, Whole, table


@tunable("order_branching")
class OrderBranchingTuning(NamedTuple):
    """Customization: the branch and bound on the time-indexed relaxation."""

    node_rounds: Few = 3
    """A node gets at least so many rounds of subgradient steps. Each ends by excluding starts."""
    trial_rounds: Few = 2
    """Each side of a split that is tried gets so many."""
    round_steps: Few = 5
    """The steps in a round."""
    least_gain: Share = 0.01
    """A node gets another round while the last closed this share of its gap."""
    deflection: Share = 0.13
    """A new subgradient's share in the direction. Less zigzags less, and turns more slowly."""
    overshoot: Probability = 0.002
    """Steps aim above the best schedule by this share of the first gap, so that they pass it."""
    copy_weight: Positive = 7.0
    """How much faster a task and its copy are drawn together than a resource's multipliers move."""
    smoothing: Weight = 0.05
    """How far a tick's overuse also moves its neighbours' multipliers, which speeds the root."""
    fading: Probability = 0.9
    """What is left of that with each further tick."""
    candidates: Few = 5
    """The splits that are tried at a node. More give a smaller tree of dearer nodes."""
    makespan_weight: Positive = 500.0
    """In ranking splits, the makespan counts as a task of so many ticks."""
    exclusion_weight: Weight = 0.5
    """In judging a split, the worth of excluding all starts, where closing the gap is worth 1."""


class Split(Row):
    """Splits 2v and 2v + 1 are those of vertex v: at a start, and on one option or the others."""

    at: Whole
    spread: Real
    """How undecided the relaxation is, or 0 if nothing is left to split."""
    gains: Real
    trials: Whole
    """The mean gain for each unit of spread is its pseudo-cost."""


class Workspace(NamedTuple):
    tables: Tables
    splits: Table[Split]
    trial: Node
    other_trial: Node

    @staticmethod
    def of(tree: Tree, like: Node) -> "Workspace":
        splits = table(Split, 2 * len(tree.vertices))
        splits[Split.gains], splits[Split.trials] = 0.3, 1
        return Workspace(Tables.of(tree, like.costs.shape[1]), splits, like.copy(), like.copy())


@kernel
def ascend(
    tree: Tree,
    node: Node,
    tables: Tables,
    ceiling: int,
    aim: float,
    rounds: int,
    least_gain: float,
    tuning: OrderBranchingTuning,
) -> int:
    """Returns a bound, which is above the ``ceiling`` if no schedule in the node is within it."""
    if not tighten(tree, node):
        return EXCLUDED
    for index, (first, end) in enumerate(node.window):
        for start in range(first, end):
            tables.mismatch[index, start] = tables.visits[index, start] = 0.0
    best = before = -EXCLUDED
    steps, pace = 0, 1.0
    while True:
        steps += 1
        bound = evaluate(tree, node, tables)
        if bound > ceiling:
            return EXCLUDED
        best = max(best, bound)
        trace_back(tree, node, tables)
        for choice in tables.chosen:
            tables.visits[choice.option, choice.start] += steps
        weight = max(tuning.deflection, 1 / steps)
        norm = turn(tree, node, tables, weight, tuning.copy_weight)
        norm += smooth(node, tables, tuning.smoothing, tuning.fading)
        if steps % tuning.round_steps == 0:
            fix_by_reduced_cost(tree, node, tables, bound, ceiling - bound)
            if not tighten(tree, node):
                return EXCLUDED
            if steps >= rounds * tuning.round_steps and best - before <= least_gain * (aim - best):
                return best
            before = best
        advance(
            tree, node, tables, pace * weight * (aim - bound) / max(norm, 0.01), tuning.copy_weight
        )
        pace *= 1 - 5 / max(500, rounds * tuning.round_steps)


@kernel
def branch(
    tree: Tree,
    node: Node,
    space: Workspace,
    children: tuple[Node, Node],
    bounds: Array,
    bound: int,
    ceiling: int,
    aim: float,
    tuning: OrderBranchingTuning,
) -> bool:
    """Straight after `ascend`, fill the children and their bounds. False if nothing is open."""
    for number, vertex in enumerate(tree.vertices):
        _rank_splits(tree, node, space, number, vertex, tuning)
    best, sides, size = -1.0, (space.trial, space.other_trial), _size(node)
    for _ in range(tuning.candidates):
        number = _most_promising(space.splits)
        if number == NONE:
            break
        split, score, one, other = space.splits[number], 1.0, 0, 0
        for side in range(2):
            _copy(node, sides[side])
            _restrict(sides[side], tree.vertices[number >> 1], number & 1, split.at, side)
            rounds = tuning.trial_rounds
            one, other = (
                other,
                ascend(tree, sides[side], space.tables, ceiling, aim, rounds, np.inf, tuning),
            )
            gain = min(1.0, max(0, other - bound) / (ceiling + 1 - bound))
            split.gains, split.trials = (
                split.gains + gain / max(0.2, split.spread),
                split.trials + 1,
            )
            excluded = 1 - _size(sides[side]) / size if other <= ceiling else 1.0
            score *= 0.01 + gain + tuning.exclusion_weight * excluded
        split.spread, settled = 0.0, max(one, other) > ceiling
        if score > best or settled:
            best, bounds[0], bounds[1] = score, one, other
            for side in range(2):
                _copy(sides[side], children[side])
        if settled:
            return True
        _keep_union(node, sides[0], sides[1])
    for side in range(2 * (best >= 0)):
        _keep_union(children[side], node, node)
    return best >= 0


@inlined
def _rank_splits(
    tree: Tree,
    node: Node,
    space: Workspace,
    number: int,
    vertex: Vertex,
    tuning: OrderBranchingTuning,
) -> None:
    """A start is split at the mean of those visited, and the options at the one visited most."""
    by_start, by_option = space.splits[2 * number], space.splits[2 * number + 1]
    visits, (first, end) = space.tables.visits, span(node, vertex)
    total, most, mean, time, options = 1e-9, -1.0, 0.0, 0.0, 0
    for index in range(vertex.first, vertex.last):
        own = 0.0
        for start in range(node.window[index, 0], node.window[index, 1]):
            own, mean = own + visits[index, start], mean + visits[index, start] * start
        if node.window[index, 0] < node.window[index, 1]:
            total, time, options = total + own, time + own * tree.options[index].time, options + 1
            if own > most:
                most, by_option.at = own, index
    mean, deviation = mean / total, 0.0
    for index in range(vertex.first, vertex.last):
        for start in range(node.window[index, 0], node.window[index, 1]):
            deviation += visits[index, start] * abs(start - mean) / total
    time = tuning.makespan_weight if vertex.parent == NONE else time / total
    by_start.at, real = min(end - 1, max(first, signed(mean)) + 1), vertex.original == NONE
    by_start.spread = (np.sqrt(deviation * time) / 8 + 1e-3) * (real and end - first > 1)
    by_option.spread = (2 * (1 - most / total) + 1e-3) * (real and options > 1)


@inlined
def _most_promising(splits: Table[Split]) -> int:
    best, highest = NONE, 0.0
    for number, split in enumerate(splits):
        if split.spread * split.gains / split.trials > highest:
            best, highest = number, split.spread * split.gains / split.trials
    return best


@inlined
def _restrict(node: Node, vertex: Vertex, by_option: int, at: int, side: int) -> None:
    """Side 0 starts before ``at`` or takes that option, and side 1 does not."""
    for index in range(vertex.first, vertex.last):
        window = node.window[index]
        if by_option:
            window[1] *= (index == at) != side
        elif side:
            window[0] = max(window[0], at)
        else:
            window[1] = min(window[1], at)


@inlined
def _size(node: Node) -> int:
    size = 0
    for first, end in node.window:
        size += max(0, end - first)
    return size


@helper
def _copy(source: Node, target: Node) -> None:
    for index, (first, end) in enumerate(source.window):
        target.window[index, 0], target.window[index, 1] = first, end
        for start in range(first, end):
            target.costs[index, np.uint64(start)] = source.costs[index, np.uint64(start)]
    for resource, multipliers in enumerate(source.multipliers):
        for moment in range(source.window[-1, 1]):
            target.multipliers[resource, moment] = multipliers[moment]


@helper
def _keep_union(node: Node, one: Node, other: Node) -> None:
    """Exclude the starts that neither of the two has."""
    for index, (first, end) in enumerate(node.window):
        for start in range(first, end):
            if not (_has(one, index, start) or _has(other, index, start)):
                node.costs[index, start] = EXCLUDED


@inlined
def _has(node: Node, index: int, start: int) -> bool:
    inside = node.window[index, 0] <= start < node.window[index, 1]
    return bool(inside and node.costs[index, start] <= EXCLUDED // 2)
