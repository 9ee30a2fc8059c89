"""The further rules as arrays: modes, crews' hours, pins, deadlines and budgets.

A schedule may *breach* deadlines, pinned starts and budgets. A breach is measured in ticks. The
search pays a penalty for it, and never offers such a schedule.
"""

from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.problem_data import NONE, ProblemData, first_private
from chainsched.heuristics.shop.ours.floor.rows import Choice, Limit, Terms, Use
from chainsched.kernels.jit import inlined, unsigned
from chainsched.kernels.records import Table, table
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.dispatch import extra_uses
from chainsched.problems.tasks.model import TaskModel

TAKEN = (
    *("release", "modes", "cost", "crew_shifts", "downtime.crew", "pin", "deadline", "budgets"),
    "earliness_weight",
)
"""The further rules under which starting early is still best."""

INFEASIBLE = 1e200
"""A schedule with a breach costs at least this, and more the larger the breach is."""

# In mean operation times. Without it, the search would settle for a breach of a few ticks.
_LEAST_BREACH = 0.25


class FurtherData(NamedTuple):
    terms: Table[Terms]
    """For each choice."""
    limits: Table[Limit]
    """For each operation."""
    uses: Table[Use]
    budget_ticks: Array
    """The breach that a unit of each budget's overdraft counts as."""
    first_budget: int
    """Its slot in a state."""
    no_machine: int
    """The one machine, never busy, that stands for all private ones. It may be `NONE`."""
    least_breach: float
    tick_cost: float
    """Roughly what a tick of one job's delay costs, or is worth in the modes' costs."""
    cost_spread: float
    """The mean difference between an operation's dearest and cheapest mode."""
    can_breach: bool


Further = FurtherData | None
"""None without any of these rules. Numba then leaves them out."""


def make_further(tasks: TaskModel, problem: ProblemData) -> Further:
    if not (tasks.has_modes or tasks.crew_calendars or tasks.pinned or tasks.windows):
        return None
    terms, uses = _terms(tasks, problem)
    limits = table(Limit, tasks.operations)
    limits[Limit.latest_start] = limits[Limit.latest_end] = FOREVER
    for op, window in tasks.windows.items():
        limits[op : op + 1] = [(window.latest_start, window.latest_end)]
    mean_time = max(1.0, sum(tasks.shortest) / max(1, len(tasks.free)))
    firsts = np.flatnonzero(np.diff(problem.choices[Choice.operation], prepend=NONE))
    dearest, cheapest = (f.reduceat(terms[Terms.cost], firsts) for f in (np.maximum, np.minimum))
    cost_spread = float((dearest - cheapest).mean())
    first_budget = len(problem.first_state) - len(tasks.budgets)
    amounts = [
        uses[Use.amount][uses[Use.slot] == slot]
        for slot in range(first_budget, len(problem.first_state))
    ]
    private = first_private(tasks)
    return FurtherData(
        terms,
        limits,
        uses,
        np.array([mean_time / (own.mean() if len(own) else 1) for own in amounts], float),
        first_budget,
        private if private < len(tasks.machines) else NONE,
        _LEAST_BREACH * mean_time,
        _delay_rate(tasks, mean_time) or 0.1 * cost_spread / mean_time or 1.0,
        cost_spread,
        bool(tasks.windows or tasks.budgets),
    )


def _delay_rate(tasks: TaskModel, mean_time: float) -> float:
    costs = tasks.costs
    by_weight = (
        costs.tardiness + costs.max_tardiness + costs.flow_time + costs.late_jobs / mean_time
    )
    return costs.makespan + costs.setup_time + float(np.mean(costs.weight)) * by_weight


def _terms(tasks: TaskModel, problem: ProblemData) -> tuple[Table[Terms], Table[Use]]:
    choices, terms = problem.choices, table(Terms, len(problem.choices))
    ops = choices[Choice.operation]
    begins = np.diff(ops * problem.machines + choices[Choice.machine], prepend=NONE) != 0
    firsts, group = np.append(np.flatnonzero(begins), len(choices)), begins.cumsum() - 1
    terms[Terms.first_peer], terms[Terms.last_peer] = firsts[group], firsts[group + 1]
    if not tasks.has_modes:
        return terms, table(Use, 0)
    mode_of = np.cumsum([0, *map(len, tasks.modes)])[ops] + choices[Choice.mode]
    terms[Terms.cost] = np.array([mode.cost for own in tasks.modes for mode in own])[mode_of]
    extras = [extra for own in tasks.modes for extra in extra_uses(own)] if tasks.budgets else []
    uses, slot = table(Use, sum(map(len, extras))), len(problem.first_state) - len(tasks.budgets)
    if len(uses):
        uses[:] = [(slot + budget, amount) for own in extras for budget, amount in own.items()]
        firsts = np.cumsum([0, *map(len, extras)])
        terms[Terms.uses], terms[Terms.last_use] = firsts[mode_of], firsts[mode_of + 1]
    return terms, uses


@inlined
def overrun(further: FurtherData, op: int, start: int, end: int) -> float:
    """The breach of the operation's deadline or pinned start."""
    limit = further.limits[unsigned(op)]
    ticks = max(start - limit.latest_start, end - limit.latest_end)
    return further.least_breach + ticks if ticks > 0 else 0.0


@inlined
def overdraft(further: FurtherData, slot: int, spare: int) -> float:
    """The breach of the budget in this slot."""
    ticks: float = -spare * further.budget_ticks[slot - further.first_budget]
    return further.least_breach + ticks if spare < 0 else 0.0
