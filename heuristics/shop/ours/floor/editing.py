"""Moves an operation within the list, with whatever must stay on its side of it."""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.problem_data import NONE, ProblemData
from chainsched.kernels.jit import inlined, unsigned
from chainsched.kernels.records import Row, Whole, record


class Change(Row):
    first: Whole
    last: Whole
    """The places from ``first`` up to this have changed. It is 0 if none has."""
    rechosen: Whole
    """The number of choices to restore."""
    bridged: Whole
    """The operation whose bridge is to be restored, or `NONE`."""
    stamp: Whole
    """The latest mark."""


class Edit(NamedTuple):
    """The move on trial."""

    change: Change
    rechosen: Array
    carried: Array
    critical: Array


def make_edit(problem: ProblemData) -> Edit:
    size = max(len(problem.steps), problem.machines)
    return Edit(record(Change), *(np.zeros(shape, np.int64) for shape in ((size, 2), size, size)))


@inlined
def begin(activities: ActivityList, edit: Edit) -> None:
    edit.change.first, edit.change.last, edit.change.rechosen = len(activities.order), 0, 0
    edit.change.bridged = NONE


@inlined
def touch(edit: Edit, one: int, two: int) -> None:
    edit.change.first = min(edit.change.first, one, two)
    edit.change.last = max(edit.change.last, one + 1, two + 1)


@inlined
def choose(activities: ActivityList, edit: Edit, op: int, choice: int) -> None:
    activity, count = activities.ops[op], edit.change.rechosen
    edit.rechosen[count, 0], edit.rechosen[count, 1] = op, activity.wanted
    edit.change.rechosen, activity.wanted = count + 1, choice
    touch(edit, activity.place, activity.place)


@inlined
def switch_bridge(activities: ActivityList, edit: Edit, op: int) -> None:
    activity, edit.change.bridged = activities.ops[op], op
    activity.bridged = 1 - activity.bridged
    touch(edit, activity.place, activity.place)


@inlined
def undo(activities: ActivityList, edit: Edit) -> None:
    if edit.change.bridged != NONE:
        activity = activities.ops[edit.change.bridged]
        activity.bridged = 1 - activity.bridged
    for place in range(edit.change.first, edit.change.last):
        op = activities.order[unsigned(place)] = activities.kept_order[unsigned(place)]
        activities.ops[unsigned(op)].place = place
    for index in range(edit.change.rechosen - 1, -1, -1):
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
    stamp = edit.change.stamp = edit.change.stamp + 1
    ops[op].mark, carried, gap = stamp, 0, source
    for place in range(source, target + way, way):
        other = order[unsigned(place)]
        activity = ops[unsigned(other)]
        if activity.mark != stamp:
            order[unsigned(gap)], activity.place = other, gap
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
