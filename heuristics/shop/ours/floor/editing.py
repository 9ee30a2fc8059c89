"""Moves an operation within the list, with whatever must stay on its side of it."""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.problem_data import NONE, ProblemData
from chainsched.kernels.jit import inlined, unsigned

# The changed places, the choices and the bridge to restore, and the number of the latest mark.
FIRST, LAST, RECHOSEN, BRIDGED, STAMP = range(5)


class Edit(NamedTuple):
    """The move on trial."""

    counts: Array
    rechosen: Array
    carried: Array
    critical: Array


def make_edit(problem: ProblemData) -> Edit:
    size = max(len(problem.steps), problem.machines)
    return Edit(*(np.zeros(shape, np.int64) for shape in (5, (size, 2), size, size)))


@inlined
def begin(activities: ActivityList, edit: Edit) -> None:
    edit.counts[FIRST], edit.counts[LAST], edit.counts[RECHOSEN] = len(activities.order), 0, 0
    edit.counts[BRIDGED] = NONE


@inlined
def touch(edit: Edit, one: int, two: int) -> None:
    edit.counts[FIRST] = min(edit.counts[FIRST], one, two)
    edit.counts[LAST] = max(edit.counts[LAST], one + 1, two + 1)


@inlined
def choose(activities: ActivityList, edit: Edit, op: int, choice: int) -> None:
    own, count = activities.ops[op], edit.counts[RECHOSEN]
    edit.rechosen[count, 0], edit.rechosen[count, 1] = op, own.wanted
    edit.counts[RECHOSEN], own.wanted = count + 1, choice
    touch(edit, own.place, own.place)


@inlined
def switch_bridge(activities: ActivityList, edit: Edit, op: int) -> None:
    own, edit.counts[BRIDGED] = activities.ops[op], op
    own.bridged = 1 - own.bridged
    touch(edit, own.place, own.place)


@inlined
def undo(activities: ActivityList, edit: Edit) -> None:
    if edit.counts[BRIDGED] != NONE:
        own = activities.ops[edit.counts[BRIDGED]]
        own.bridged = 1 - own.bridged
    for place in range(edit.counts[FIRST], edit.counts[LAST]):
        op = activities.order[unsigned(place)] = activities.kept_order[unsigned(place)]
        activities.ops[unsigned(op)].place = place
    for index in range(edit.counts[RECHOSEN] - 1, -1, -1):
        activities.ops[edit.rechosen[index, 0]].wanted = edit.rechosen[index, 1]


@inlined
def shift(problem: ProblemData, activities: ActivityList, edit: Edit, op: int, target: int) -> None:
    """Take the operation to a place, and with it those in between that its job orders with it."""
    ops, order, steps = activities.ops, activities.order, problem.steps
    source = ops[op].place
    if target == source:
        return
    way = 1 if target > source else -1
    linked = problem.afters if way > 0 else problem.befores
    stamp = edit.counts[STAMP] = edit.counts[STAMP] + 1
    ops[op].mark, carried, gap = stamp, 0, source
    for place in range(source, target + way, way):
        other = order[unsigned(place)]
        own = ops[unsigned(other)]
        if own.mark != stamp:
            order[unsigned(gap)], own.place = other, gap
            gap += way
            continue
        edit.carried[unsigned(carried)], carried = other, carried + 1
        step, following = steps[unsigned(other)], steps[unsigned(other + 1)]
        first, last = (
            (step.afters, following.afters) if way > 0 else (step.befores, following.befores)
        )
        for index in range(first, last):
            ops[unsigned(linked[unsigned(index)])].mark = stamp
    for index in range(carried):
        other = order[unsigned(gap)] = edit.carried[unsigned(index)]
        ops[unsigned(other)].place = gap
        gap += way
    touch(edit, source, target)
