"""One thread's schedule: a list of the operations, and what is known about it."""

import math
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.problem_data import ProblemData
from chainsched.heuristics.shop.ours.floor.rows import Activity, Step, Totals
from chainsched.heuristics.shop.ours.floor.tuning import FloorAnnealingTuning
from chainsched.kernels.records import Table, table
from chainsched.problems.tasks.calendar import FOREVER

ANY = -1
"""In place of a choice: whichever machine suits best when the operation's turn comes."""


class Guide(NamedTuple):
    """Costs that only steer the search across the objective's plateaus."""

    work: float = 0.0
    """The cost of a tick of work or set-up."""
    lateness: float = 0.0
    """The most that a late job adds, for its weight. It adds half of that when ``halfway`` late."""
    halfway: float = 1.0
    work_penalty: float = 0.0
    """How much a machine's added work counts against its earlier end, where any will do."""
    breach: float = 0.0
    """The penalty for a tick of breach."""


class ActivityList(NamedTuple):
    order: Array
    kept_order: Array
    ops: Table[Activity]
    stretch: int
    """The list is cut into stretches of so many places."""
    state: Array
    states: Array
    """The state before each stretch."""
    totals: Table[Totals]
    ahead: Table[Totals]
    """The totals of all stretches before each one."""
    behind: Table[Totals]
    """The totals of each stretch and all after it."""
    guide: Guide
    sight: int
    """How many places a look for a neighbour goes."""


def make_activity_list(
    problem: ProblemData, length: int, guide: Guide, tuning: FloorAnnealingTuning
) -> ActivityList:
    slots = len(problem.first_state)
    stretch = max(tuning.shortest_stretch, slots // tuning.slots_per_place, math.isqrt(length) // 3)
    count = -(-length // stretch) + 1
    ops = table(Activity, len(problem.steps))
    ops[Activity.done][-1] = ops[Activity.kept][-1] = -FOREVER
    ops[Activity.blocker] = len(ops) - 1
    ops[Activity.choice] = problem.steps[Step.choices]
    states = np.tile(problem.first_state, (count, 1))
    totals, ahead, behind = (table(Totals, count) for _ in range(3))
    first = ahead[:1]
    first[Totals.sums], first[Totals.makespan], first[Totals.worst] = problem.settled
    behind[Totals.makespan] = -FOREVER
    (order, kept), state = np.zeros((2, length), np.int64), states[0].copy()
    return ActivityList(
        order, kept, ops, stretch, state, states, totals, ahead, behind, guide, tuning.sight
    )
