"""Builds a list by a dispatching rule: the machine that is free first takes its best operation."""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ActivityList
from chainsched.heuristics.shop.ours.floor.further import Further, FurtherData
from chainsched.heuristics.shop.ours.floor.placing import best_fit, changeover, crews_ready, occupy
from chainsched.heuristics.shop.ours.floor.problem_data import (
    NONE,
    SLOTS,
    Extras,
    ProblemData,
    Slot,
)
from chainsched.heuristics.shop.ours.floor.rows import Choice
from chainsched.heuristics.shop.ours.floor.sweep import ready_time
from chainsched.kernels.calendars import place
from chainsched.kernels.jit import inlined, kernel, unsigned
from chainsched.kernels.records import Row, Table, Whole, table
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.model import TaskModel


class Rule(NamedTuple):
    """The least index goes first: the operation's ``rank``, plus each rate times so many ticks."""

    rank: Array
    due: Array
    longest: Array
    """An operation does not queue at a cell that takes longer than this."""
    urgent: Array
    """From this moment on, each tick of waiting for a deadline or pin counts against the index."""
    urgency: float
    longest_idle: float
    """An operation is not urgent while it is further than this from being ready."""
    slack: float
    idle: float
    setup: float
    time: float


class Cell(Row):
    machine: Whole
    machines: Whole
    first: Whole
    """Where its entries begin. Those that wait are from ``head`` up to ``tail``."""
    head: Whole
    tail: Whole
    arrival: Whole
    """When the first of them is ready."""
    turn: Whole
    """When its ``next_machine`` can start one."""
    next_machine: Whole


class Entry(Row):
    """A waiting operation, with its choice of the cell's first machine."""

    operation: Whole
    choice: Whole
    stride: Whole
    """From there to the next machine's first choice. It is 0 if it is pinned to one machine."""


class Queues(NamedTuple):
    cells: Table[Cell]
    cell_of: Array
    entries: Table[Entry]
    """Those that are gone linger."""
    missing: Array
    """How many operations each one still waits for, or `NONE` once it is listed."""
    ready: Array
    longest_look: int


def make_queues(tasks: TaskModel, problem: ProblemData, longest_look: int) -> Queues:
    groups = [group for group in tasks.machines_of.values() if group[0] < problem.machines]
    cells = table(Cell, len(groups))
    cells[Cell.machine], cells[Cell.machines] = (
        [group[0] for group in groups],
        list(map(len, groups)),
    )
    cell_of = np.arange(len(cells)).repeat(cells[Cell.machines])
    ops, used = problem.choices[Choice.operation], cell_of[problem.choices[Choice.machine]]
    entered = used[np.diff(ops * len(cells) + used, prepend=NONE) != 0]
    users = np.bincount(entered, minlength=len(cells))
    cells[Cell.first] = users.cumsum() - users
    if tasks.has_modes:  # Each look then tries several modes.
        longest_look = 1 + longest_look * len(entered) // sum(map(len, tasks.modes))
    missing, ready = np.zeros((2, tasks.operations), np.int64)
    return Queues(cells, cell_of, table(Entry, users.sum()), missing, ready, longest_look)


@inlined
def _review(problem: ProblemData, activities: ActivityList, queues: Queues, index: int) -> None:
    """Find the cell's machine that can start first, and when."""
    cell = queues.cells[index]
    cell.turn = FOREVER
    for number in range(cell.machines if cell.head < cell.tail else 0):
        entry = queues.entries[cell.head]
        choice = problem.choices[entry.choice + number * entry.stride]
        free = max(cell.arrival, activities.state[SLOTS * (cell.machine + number) + Slot.FREE])
        free = place(problem.calendars, choice.setup_calendar, free, 0, 0)[0]
        if free < cell.turn:
            cell.turn, cell.next_machine = free, number


@inlined
def _arrive(
    problem: ProblemData,
    activities: ActivityList,
    queues: Queues,
    rule: Rule,
    op: int,
    further: Further,
) -> None:
    ready = queues.ready[op] = ready_time(problem, activities, op)
    last, last_cell = problem.steps[op + 1].choices, NONE
    for index in range(problem.steps[op].choices, last):
        machine = problem.choices[index].machine
        is_new, last_cell = queues.cell_of[machine] != last_cell, queues.cell_of[machine]
        cell = queues.cells[last_cell]
        if is_new and problem.choices[index].time <= rule.longest[op]:
            sooner = cell.head == cell.tail or ready < cell.arrival
            entry, cell.tail = queues.entries[cell.tail], cell.tail + 1
            entry.operation, entry.choice, entry.stride = op, index, 1
            if further is not None:
                beyond = further.terms[index].last_peer
                more = (
                    beyond < last and queues.cell_of[problem.choices[beyond].machine] == last_cell
                )
                entry.stride = beyond - index if more else 0
            if sooner:
                cell.arrival = ready
                _review(problem, activities, queues, queues.cell_of[machine])


@inlined
def _ready_in_some_mode(
    problem: ProblemData, state: Array, first: int, ready: int, turn: int, further: FurtherData
) -> int:
    """When the machine, and the crews of one of the choice's peers, are there from the turn on."""
    ready = max(ready, state[SLOTS * problem.choices[first].machine + Slot.FREE])
    soonest = FOREVER
    for index in range(first, further.terms[first].last_peer):
        choice = problem.choices[unsigned(index)]
        staffed = max(ready, crews_ready(problem, state, choice) if choice.time else 0)
        if choice.calendar != choice.setup_calendar:
            opens = place(problem.calendars, choice.calendar, max(staffed, turn), 0, 0)[0]
            staffed = opens if opens > turn else staffed
        soonest = min(soonest, staffed)
        if soonest <= turn:
            break
    return soonest


@inlined
def _pick(
    problem: ProblemData,
    activities: ActivityList,
    queues: Queues,
    rule: Rule,
    index: int,
    further: Further,
) -> int:
    """The operation with the least index, or `NONE` if none is ready at the cell's turn."""
    cell, best, least, arrival = queues.cells[index], NONE, np.inf, FOREVER
    kind = activities.state[SLOTS * (cell.machine + cell.next_machine) + Slot.KIND]
    for position in range(cell.head, min(cell.tail, cell.head + queues.longest_look)):
        entry = queues.entries[unsigned(position)]
        op = unsigned(entry.operation)
        if queues.missing[op] == NONE:
            first, cell.head = queues.entries[cell.head], cell.head + 1
            entry.operation, entry.choice, entry.stride = (
                first.operation,
                first.choice,
                first.stride,
            )
            continue
        value = rule.rank[op] + rule.slack * max(0.0, rule.due[op] - cell.turn)
        if further is not None and queues.ready[op] <= cell.turn + rule.longest_idle:
            value -= rule.urgency * max(0.0, cell.turn - rule.urgent[op])
        if value >= least and arrival <= cell.turn:
            continue
        state, ready = activities.state, queues.ready[op]
        quickest = entry.choice + cell.next_machine * entry.stride
        choice = problem.choices[unsigned(quickest)]
        if further is not None:
            ready = _ready_in_some_mode(problem, state, quickest, ready, cell.turn, further)
        elif choice.time:
            ready = max(ready, crews_ready(problem, state, choice))
        arrival = min(arrival, ready)
        value += rule.idle * max(0, ready - cell.turn) + rule.time * choice.time
        if choice.changes:
            value += rule.setup * changeover(problem, kind, choice)
        if value < least:
            best, least = choice.operation, value
    if arrival < FOREVER:  # Or else all in sight were gone, and the cell must look again.
        cell.arrival = arrival
    return best if arrival <= cell.turn else NONE


@kernel
def dispatch(
    problem: ProblemData,
    activities: ActivityList,
    queues: Queues,
    rule: Rule,
    listed: Array,
    extras: Extras,
    further: Further,
) -> None:
    """Fill the activity list with the ``listed`` operations."""
    for slot in range(len(activities.state)):
        activities.state[slot] = problem.first_state[slot]
    for cell in queues.cells:
        cell.head, cell.tail, cell.turn = cell.first, cell.first, FOREVER
    place, last = 0, len(listed)
    for op in listed:
        queues.missing[op] = problem.steps[op + 1].befores - problem.steps[op].befores
        if problem.steps[op].fixed != NONE:
            last -= 1
            activities.order[last] = op
        elif queues.missing[op] == 0:
            _arrive(problem, activities, queues, rule, op, further)
    while place < last:
        index = 0
        for other in range(1, len(queues.cells)):
            if queues.cells[unsigned(other)].turn < queues.cells[unsigned(index)].turn:
                index = other
        op = _pick(problem, activities, queues, rule, index, further)
        if op != NONE:
            step, following, ready = problem.steps[op], problem.steps[op + 1], queues.ready[op]
            spot = best_fit(
                problem,
                activities.state,
                op,
                step.choices,
                following.choices,
                ready,
                0,
                activities.guide.work_penalty,
                extras,
                further,
            )
            occupy(problem, activities.state, spot, extras, further)
            activities.ops[op].done, activities.ops[op].wanted = spot.end + step.wait, spot.choice
            activities.order[place], queues.missing[op], place = op, NONE, place + 1
            for link in range(step.afters, following.afters):
                later = problem.afters[link]
                queues.missing[later] -= 1
                if queues.missing[later] == 0:
                    _arrive(problem, activities, queues, rule, later, further)
            index = queues.cell_of[problem.choices[spot.choice].machine]
        _review(problem, activities, queues, index)
