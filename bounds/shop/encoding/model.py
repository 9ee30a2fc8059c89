"""Puts the parts of the encoding together, and converts between it and timetables."""

import copy
from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from chainsched.bounds.learning.builder import Builder, at_most
from chainsched.bounds.learning.edges import Edges
from chainsched.bounds.learning.literals import LARGEST_VALUE, MOST_VARIABLES, TRUE, VIEW_MASK
from chainsched.bounds.learning.sums import Sums
from chainsched.bounds.learning.timing import NO_TIMING
from chainsched.bounds.shop.branching import ALWAYS, Decisions
from chainsched.bounds.shop.conflicts import Rules
from chainsched.bounds.shop.encoding.calendars import Clocks
from chainsched.bounds.shop.encoding.crews import CrewRules
from chainsched.bounds.shop.encoding.limits import add_lags, add_windows, budget_sums
from chainsched.bounds.shop.encoding.machines import list_machines
from chainsched.bounds.shop.encoding.members import Cell, Members, alike_modes, still_there
from chainsched.bounds.shop.encoding.objective import Objective, Rates
from chainsched.bounds.shop.encoding.options import TOO_MANY_DIGITS
from chainsched.bounds.shop.encoding.orders import Orders
from chainsched.bounds.shop.encoding.setups import Changeovers, Setups, longest_setup
from chainsched.bounds.shop.floor_rules import FloorRules
from chainsched.core.errors import ModelTooLargeError
from chainsched.core.numbers import Array
from chainsched.problems.tasks.features import FLOOR, RULES, takes
from chainsched.problems.tasks.horizon import without_idling
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

_MOST_NEIGHBOUR_CLAUSES = 500_000
# As a sum's constant, it is below what any terms add up to.
_WAIVED = -(2**61)


def require_fit(tasks: TaskModel, cells: Sequence[Cell], step: Fraction) -> None:
    """Raise `ModelTooLargeError` if a quick count shows that memory or digits would not suffice."""
    pairs = _count_pairs(tasks, cells)
    if pairs >= MOST_VARIABLES:
        limit = f"and its limit is {MOST_VARIABLES:,}"
        raise ModelTooLargeError(f"the prover would need {pairs:,} decisions, {limit}")
    if (horizon := without_idling(tasks)) > LARGEST_VALUE:
        raise ModelTooLargeError("the times have too many digits for the prover")
    rates, overdue = Rates.of(tasks.costs, step), -min(0, *tasks.costs.due)
    dearest = (rates.of_a_tick() + rates.setup_time) * (horizon + overdue) + sum(rates.late_jobs)
    if dearest > 2**60:
        raise ModelTooLargeError(TOO_MANY_DIGITS)


def _count_pairs(tasks: TaskModel, cells: Sequence[Cell]) -> int:
    kinds: Sequence[Collection[int]] = tasks.times
    pairs, with_crews = 0, sum(map(bool, tasks.needs))
    if tasks.has_modes:
        groups = {op: alike_modes(tasks, op) for op in tasks.free}
        kinds = [[tasks.modes[op][group[0]].cell for group in own] for op, own in groups.items()]
        pairs = sum(len(group) ** 2 for own in groups.values() for group in own)
        with_crews = sum(any(mode.needs for mode in modes) for modes in tasks.modes)
    users = Counter(kind for own in kinds for kind in own)
    fixed = (
        row for row in tasks.fixed_ops.values() if tasks.permutation or still_there(tasks, row)
    )
    users.update(tasks.machines[row.machine].cell for row in fixed)
    machines = Counter(tasks.machines[m].cell for cell in cells for m in cell.machines)
    choices = [sum(machines[kind] for kind in own) for own in kinds]
    pairs += sum(count * users[kind] ** 2 for kind, count in machines.items())
    pairs += sum(count * (count + 3) for count in choices)
    pairs += tasks.jobs * len({cell.site for cell in cells}) ** 2
    pairs += tasks.jobs**2 // 100  # For the table of the jobs that each one needs.
    if tasks.open:
        return pairs + sum(len(tasks.operations_of(job)) ** 2 for job in range(tasks.jobs))
    return pairs + with_crews**2


def require_few_steps(cost: float, step: Fraction) -> None:
    """For the cost of the best schedule, which no trial exceeds."""
    if cost >= LARGEST_VALUE * step:
        raise ModelTooLargeError(TOO_MANY_DIGITS)


class Encoding:
    """No part depends on the trial value of the objective, which counts in ``step``s.

    Its timetables number the machines cell by cell, and like machines by their first use.
    """

    @takes(*FLOOR, *RULES, "holding")
    def __init__(self, tasks: TaskModel, cells: Sequence[Cell], step: Fraction) -> None:
        require_fit(tasks, cells, step)
        self.tasks = tasks
        model, horizon = Builder(), without_idling(tasks)
        self.members = members = Members(model, tasks, cells)
        add_windows(model, members, horizon)
        add_lags(model, members, horizon)
        self._clocks, self._orders = Clocks(model, members, horizon), Orders(model, members)
        changeovers, setups = (
            self._changeovers(),
            Setups(model, members, self._clocks, self._orders),
        )
        crews = CrewRules(members, self._orders)
        exclusive = crews.exclusive_sets()
        self._keep_apart(changeovers, crews, exclusive if tasks.open else [])
        for listed in changeovers:
            setups.add(listed)
        self.objective = Objective(model, members, step, horizon)
        clocks, held = self._clocks.open_time(), crews.crews()
        self._budgets = budget_sums(members)
        if not self.objective.makespan_only:
            self.objective.add_total([*setups.paid.values()])
        members.limit_lengths()
        timing = self.objective.timing()
        self._timed, self._decided = np.array(sorted(crews.timed), np.int64), self._orders.decided()
        only_edges = not (len(clocks.links) or len(held.size))
        self.timed_by_flow = timing is not None and only_edges and self.objective.convex
        """Whether the flow problem gives the times. If not, each job's earliness is a decision."""
        sums = Sums.of([*self._budgets, *self.objective.sums(not self.timed_by_flow)])

        if model.variables > MOST_VARIABLES:
            raise ModelTooLargeError(f"the prover's limit is {MOST_VARIABLES:,} decisions")
        self.views = 2 * model.variables
        self._edge_columns = model.edges() if len(self._timed) else None
        edges, self.clauses, self.widest_bounds = model.finish()
        machines, ops = list_machines(members, self._clocks, changeovers, exclusive, self.views)
        self.rules = Rules(edges, machines, self._decisions(not self.timed_by_flow))
        self.floor_rules: FloorRules | None = None
        if len(clocks.links) or len(sums.constant) or len(held.size):
            on_machines = enumerate(np.split(ops, machines.first[1:-1]))
            before = [self._orders.among(own, machine) for machine, own in on_machines]
            self.floor_rules = FloorRules.of(self.views, clocks, sums, held, timing, before)

    def without_objective(self) -> "Encoding":
        """For the search for any schedule, whatever it costs. It needs no other kernel."""
        plain = copy.copy(self)
        plain.rules = self.rules._replace(decisions=self._decisions(with_earliness=False))
        plain.timed_by_flow = False
        if rules := self.floor_rules:
            constant = rules.sums.constant.copy()
            constant[len(self._budgets) :] = _WAIVED
            sums = rules.sums._replace(constant=constant)
            plain.floor_rules = rules._replace(sums=sums, timing=NO_TIMING)
        return plain

    def _changeovers(self) -> list[Changeovers]:
        tasks, members = self.tasks, self.members
        if not longest_setup(tasks):
            return []
        machines = (Changeovers.of(m, members, self._clocks) for m in range(members.shared))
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
        if self.tasks.permutation:
            pairs = self._orders.keep_one_order(pairs)
        pairs = pairs[:, ~changing[pairs].all(axis=0)]
        parts = [(*members.operation[pairs], members.presence[pairs]), crews.clashes()]
        if self.tasks.blocking:  # It holds only its machine for longer.
            self._orders.keep_apart(members.stay, *parts.pop(0))
        for job in jobs:
            within = job[np.array(np.triu_indices(len(job), 1))]
            parts.append((*within, np.full(within.shape, TRUE)))
        self._orders.keep_apart(members.span, *map(np.hstack, zip(*parts, strict=True)))

    def _decisions(self, with_earliness: bool) -> Decisions:
        members, (literal, earlier, later, certain, _, _) = self.members, self._decided
        choices = np.append(members.presence[members.presence != TRUE], members.variants[2])
        times = [members.span.start[self._timed], *[self.objective.earliness] * with_earliness]
        decided = np.concatenate([choices, literal, *times])
        rows = np.full((len(decided), 3), ALWAYS)
        rows[:, 0] = _variables(decided)
        rows[len(choices) :, 1:][: len(literal)] = np.where(certain, ALWAYS, [earlier, later]).T
        places = np.column_stack([members.operation, members.machine, members.presence])
        return Decisions(rows, places[members.machine < members.shared])

    def values_in(self, timetable: Timetable) -> Array:
        """Each decision's value in a schedule, by variable."""
        members, values = self.members, np.zeros(self.views // 2, np.int64)
        literal, earlier, later, _, one, other = self._decided
        taken, middle = members.taken_in(timetable), timetable.start + timetable.end
        values[_variables(members.presence)] = taken
        if timetable.mode is not None:
            ops, modes, chosen = members.variants
            values[_variables(chosen)] = timetable.mode[ops] == modes
        meet = _both(taken, one, other)
        values[_variables(literal)] = meet & (middle[earlier] < middle[later])
        values[_variables(members.span.start)] = timetable.start
        values[_variables(self.objective.earliness)] = self.objective.earliness_in(timetable)
        return values

    def keeping(self, timetable: Timetable, free: Sequence[int]) -> Array:
        """The literals that all but the ``free`` operations keep their machine, mode and order."""
        members, kept = self.members, np.ones(self.tasks.operations, np.bool_)
        machine, start, end, mode = timetable
        literal, earlier, later, certain, one, other = self._orders.rows
        kept[free], middle, taken = False, start + end, members.taken_in(timetable)
        meet = (machine[earlier] == machine[later]) & _both(taken, one, other)
        ordered = kept[earlier] & kept[later] & (middle[earlier] < middle[later])
        literals = [members.presence[kept[members.operation] & taken]]
        literals.append(literal[ordered & (meet | (certain > 0))])
        if mode is not None:
            ops, modes, chosen = members.variants
            literals.append(chosen[kept[ops] & (mode[ops] == modes)])
        return np.hstack(literals)

    def chained(self, timetable: Timetable, free: Sequence[int]) -> Edges | None:
        """With edges that keep the order of those that share a crew, unless they overlap."""
        if self._edge_columns is None:
            return None
        (start, end, length), kept = self.members.span, np.setdiff1d(self._timed, free)
        kept = kept[timetable.end[kept] > timetable.start[kept]]
        begins, ends = timetable.start[kept], timetable.end[kept]
        after = ends[:, None] <= begins
        next_end = np.where(after, ends, LARGEST_VALUE).min(axis=1, initial=LARGEST_VALUE)
        one, other = kept[np.array(np.nonzero(after & (begins < next_end[:, None])))]
        chains = [end[one], start[other], length[one], np.full(len(one), TRUE)]
        return Edges.of(self.views, *np.hstack([self._edge_columns, chains]))

    def no_later(self, timetable: Timetable, free: Sequence[int]) -> Array:
        """The literals that those that share a crew, and so have few orders, start no later."""
        timed = np.setdiff1d(self._timed, free)
        return at_most(self.members.span.start[timed], timetable.start[timed])


def _both(taken: Array, one: Array, other: Array) -> Array:
    """Whether both members are taken. `ANY_MEMBER` always is."""
    padded = np.append(taken, True)
    both: Array = padded[one] & padded[other]
    return both


def _variables(literals: Array) -> Array:
    variables: Array = (literals & VIEW_MASK) >> 1
    return variables
