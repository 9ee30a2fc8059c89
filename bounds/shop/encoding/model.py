"""Puts the parts of the encoding together, and converts between it and timetables."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from chainsched.bounds.learning.builder import Builder, at_most
from chainsched.bounds.learning.literals import LARGEST_VALUE, MOST_VARIABLES, TRUE, VIEW_MASK
from chainsched.bounds.shop.branching import ALWAYS, Decisions
from chainsched.bounds.shop.conflicts import Rules
from chainsched.bounds.shop.encoding.calendars import Clocks
from chainsched.bounds.shop.encoding.crews import CrewRules
from chainsched.bounds.shop.encoding.machines import list_machines
from chainsched.bounds.shop.encoding.members import Cell, Members
from chainsched.bounds.shop.encoding.objective import Objective, Rates
from chainsched.bounds.shop.encoding.options import TOO_MANY_DIGITS
from chainsched.bounds.shop.encoding.orders import ANY_MACHINE, Orders
from chainsched.bounds.shop.encoding.setups import Changeovers, Setups
from chainsched.bounds.shop.floor_rules import FloorRules
from chainsched.core.errors import ModelTooLargeError
from chainsched.core.numbers import Array
from chainsched.problems.tasks.features import FLOOR, takes
from chainsched.problems.tasks.horizon import without_idling
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

_MOST_NEIGHBOUR_CLAUSES = 500_000


def require_fit(tasks: TaskModel, cells: Sequence[Cell], step: Fraction) -> None:
    """Raise `ModelTooLargeError` if a quick count shows that memory or digits would not suffice."""
    users = Counter(cell for times in tasks.times for cell in times)
    users.update(
        tasks.machines[m].cell for _, end, m, _ in tasks.fixed_ops.values() if end > tasks.now
    )
    machines = Counter(tasks.machines[m].cell for cell in cells for m in cell.machines)
    choices = [sum(machines[kind] for kind in times) for times in tasks.times]
    pairs = sum(count * users[kind] ** 2 for kind, count in machines.items())
    pairs += sum(count * (count + 3) for count in choices)
    pairs += tasks.jobs * len({cell.site for cell in cells}) ** 2
    pairs += tasks.jobs**2 // 100  # For the table of the jobs that each one needs.
    if tasks.open:
        pairs += sum(len(tasks.operations_of(job)) ** 2 for job in range(tasks.jobs))
    else:
        pairs += sum(map(bool, tasks.needs)) ** 2
    if pairs >= MOST_VARIABLES:
        limit = f"and its limit is {MOST_VARIABLES:,}"
        raise ModelTooLargeError(f"the prover would need {pairs:,} decisions, {limit}")
    if (horizon := without_idling(tasks)) > LARGEST_VALUE:
        raise ModelTooLargeError("the times have too many digits for the prover")
    rates, overdue = Rates.of(tasks.costs, step), -min(0, *tasks.costs.due)
    dearest = (rates.of_a_tick() + rates.setup_time) * (horizon + overdue) + sum(rates.late_jobs)
    if dearest > 2**60:
        raise ModelTooLargeError(TOO_MANY_DIGITS)


def require_few_steps(cost: float, step: Fraction) -> None:
    """For the cost of the best schedule, which no trial exceeds."""
    if cost >= LARGEST_VALUE * step:
        raise ModelTooLargeError(TOO_MANY_DIGITS)


class Encoding:
    """No part depends on the trial value of the objective, which counts in ``step``s.

    Its timetables number the machines cell by cell, and like machines by their first use.
    """

    @takes(*FLOOR, "release", "cost", "holding")
    def __init__(self, tasks: TaskModel, cells: Sequence[Cell], step: Fraction) -> None:
        require_fit(tasks, cells, step)
        self.tasks = tasks
        model, horizon = Builder(), without_idling(tasks)
        self.members = members = Members(model, tasks, cells)
        self._clocks, self._orders = Clocks(model, members, horizon), Orders(model, members)
        changeovers, setups = (
            self._changeovers(),
            Setups(model, members, self._clocks, self._orders),
        )
        crews = CrewRules(model, members, self._orders)
        exclusive = crews.exclusive_sets()
        self._keep_apart(changeovers, crews, exclusive if tasks.open else [])
        for listed in changeovers:
            setups.add(listed)
        self.objective = Objective(model, members, step, horizon)
        clocks, held = self._clocks.open_time(), crews.crews()
        sums = self.objective.sums([*setups.paid.values()])
        timing = self.objective.timing()
        self._timed = np.array(sorted(crews.timed), np.int64)

        if model.variables > MOST_VARIABLES:
            raise ModelTooLargeError(f"the prover's limit is {MOST_VARIABLES:,} decisions")
        self.views = 2 * model.variables
        edges, self.clauses, self.widest_bounds = model.finish()
        machines, ops = list_machines(members, self._clocks, changeovers, exclusive, self.views)
        self.rules = Rules(edges, machines, self._decisions())
        self.floor_rules: FloorRules | None = None
        if len(clocks.links) or len(sums.constant) or len(held.size):
            on_machines = enumerate(np.split(ops, machines.first[1:-1]))
            before = [self._orders.among(own, machine) for machine, own in on_machines]
            self.floor_rules = FloorRules.of(self.views, clocks, sums, held, timing, before)

    def _changeovers(self) -> list[Changeovers]:
        tasks, members = self.tasks, self.members
        if not (any(tasks.own_setup) or any(tasks.changeovers.values())):
            return []
        machines = (Changeovers.of(m, members, self._clocks) for m in range(len(members.machines)))
        listed, paid = list(filter(None, machines)), bool(tasks.costs.setup_time)
        clauses = sum(len(own.members) ** 3 for own in listed if own.neighbours_matter(paid))
        if clauses > _MOST_NEIGHBOUR_CLAUSES:
            raise ModelTooLargeError(
                f"the prover would need {clauses:,} clauses for the set-ups, "
                f"and its limit is {_MOST_NEIGHBOUR_CLAUSES:,}"
            )
        return listed

    def _keep_apart(
        self, changeovers: list[Changeovers], crews: CrewRules, jobs: list[Array]
    ) -> None:
        """Order the pairs on each machine that have no set-up, in crews, and in open jobs."""
        members, changing = self.members, np.zeros(len(self.members.time), np.bool_)
        for listed in changeovers:
            changing[listed.members] = True
        pairs = np.hstack(
            [low + np.triu_indices(high - low, 1) for low, high in pairwise(members.first)]
        )
        pairs = pairs[:, ~changing[pairs].all(axis=0)]
        parts = [(*members.operation[pairs], members.presence[pairs]), crews.clashes()]
        for job in jobs:
            within = job[np.array(np.triu_indices(len(job), 1))]
            parts.append((*within, np.full(within.shape, TRUE)))
        self._orders.keep_apart(*map(np.hstack, zip(*parts, strict=True)))

    def _decisions(self) -> Decisions:
        members, (literal, earlier, later, certain, _) = self.members, self._orders.decided
        choices = members.presence[members.presence != TRUE]
        decided = np.concatenate([choices, literal, members.span.start[self._timed]])
        rows = np.full((len(decided), 3), ALWAYS)
        rows[:, 0] = _variables(decided)
        rows[len(choices) :, 1:][: len(literal)] = np.where(certain, ALWAYS, [earlier, later]).T
        return Decisions(
            rows, np.column_stack([members.operation, members.machine, members.presence])
        )

    def values_in(self, timetable: Timetable) -> Array:
        """Each decision's value in a schedule, by variable."""
        members, values = self.members, np.zeros(self.views // 2, np.int64)
        machine, start, end, _ = timetable
        literal, earlier, later, _, where = self._orders.decided
        values[_variables(members.presence)] = machine[members.operation] == members.machine
        meet = (where == ANY_MACHINE) | ((machine[earlier] == where) & (machine[later] == where))
        values[_variables(literal)] = meet & ((start + end)[earlier] < (start + end)[later])
        values[_variables(members.span.start)] = start
        return values

    def keeping(self, timetable: Timetable, free: Sequence[int]) -> Array:
        """The literals that all but the ``free`` operations keep their machines and their order.

        Those that share a crew have few orders to keep, so they do not start later either.
        """
        members, kept = self.members, np.ones(self.tasks.operations, np.bool_)
        (machine, start, end), (literal, earlier, later, certain, where) = (
            timetable[:3],
            self._orders.rows,
        )
        kept[free], middle = False, start + end
        placed = kept[members.operation] & (machine[members.operation] == members.machine)
        meet = (machine[earlier] == machine[later]) & (
            (where == ANY_MACHINE) | (where == machine[later])
        )
        ordered = kept[earlier] & kept[later] & (middle[earlier] < middle[later])
        timed = self._timed[kept[self._timed]]
        no_later = at_most(members.span.start[timed], start[timed])
        return np.hstack(
            [members.presence[placed], literal[ordered & (meet | (certain > 0))], no_later]
        )

    def timetable_at(self, values: Array) -> Timetable:
        """The earliest starts, given each view's lower bound once every decision is made.

        Ends leave out pauses, and an operation that is no member has the machine -1.
        """
        members, taken = self.members, values[self.members.presence & VIEW_MASK] > 0
        machine, time = np.full(self.tasks.operations, -1), members.shortest.copy()
        ops = members.operation[taken]
        machine[ops], time[ops] = members.machine[taken], members.time[taken]
        return Timetable(machine, start := values[members.span.start], start + time)


def _variables(literals: Array) -> Array:
    variables: Array = (literals & VIEW_MASK) >> 1
    return variables
