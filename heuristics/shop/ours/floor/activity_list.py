"""One thread's schedule: a list of the operations, and what is known about it."""

import math
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.problem_data import ProblemData
from chainsched.kernels.records import table
from chainsched.problems.shop.floor.calendar import FOREVER

ANY = -1
"""In place of a choice: whichever machine suits best when the operation's turn comes."""

# Shorter stretches redo less of the list after a move, and cost more to save.
_SHORTEST_STRETCH, _SLOTS_PER_PLACE = 8, 6

_TOTALS = "sums setups guide makespan worst"


class Guide(NamedTuple):
    """Costs that only steer the search across the objective's plateaus."""

    work: float = 0.0
    """The cost of a tick of work or set-up."""
    lateness: float = 0.0
    """The most that a late job adds, for its weight. It adds half of that when ``halfway`` late."""
    halfway: float = 1.0
    thrift: float = 0.0
    """How much a machine's added work counts against its earlier end, where any will do."""


class ActivityList(NamedTuple):
    order: Array
    kept_order: Array
    ops: Array
    """``done`` is an operation's end and wait, and ``kept`` was that before the move on trial.

    ``delay_cost`` is what a tick of its delay would cost, and ``blocker`` what it waits for.
    ``wanted`` is the choice that a move asks for, and ``target`` the start.

    One that is ``bridged`` need not leave room for the next fixed operation's set-up. Another must
    then come between them and shorten it, or the schedule costs infinitely much.

    Its job is ``ready`` and its machine ``opens`` at some time, and it costs nothing more if it
    ends before it is ``needed`` and the machine ``closes``, which gives its ``latest`` start.
    """
    stretch: int
    """The list is cut into stretches of so many places."""
    state: Array
    states: Array
    """The state before each stretch."""
    totals: Array
    ahead: Array
    """The totals of all stretches before each one."""
    behind: Array
    """The totals of each stretch and all after it."""
    guide: Guide


def make_activity_list(problem: ProblemData, length: int, guide: Guide) -> ActivityList:
    slots = len(problem.first_state)
    stretch = max(_SHORTEST_STRETCH, slots // _SLOTS_PER_PLACE, math.isqrt(length) // 3)
    count = -(-length // stretch) + 1
    columns = "done kept blocker wanted place machine start choice cause mark"
    columns += " ready opens needed closes latest bridged"
    ops = table(len(problem.steps), columns, "delay_cost target")
    ops["done"][-1] = ops["kept"][-1] = -FOREVER
    ops["blocker"] = len(ops) - 1
    ops["choice"] = problem.steps["choices"]
    states = np.tile(problem.first_state, (count, 1))
    totals, ahead, behind = (table(count, "", _TOTALS) for _ in range(3))
    ahead["sums"][0], ahead["makespan"][0], ahead["worst"][0] = problem.settled
    behind["makespan"] = -FOREVER
    order, kept_order = np.zeros((2, length), np.int64)
    return ActivityList(
        order, kept_order, ops, stretch, states[0].copy(), states, totals, ahead, behind, guide
    )
