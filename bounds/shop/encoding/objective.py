"""The objective as a whole number of steps, and the bounds that a trial value sets."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.builder import Builder, at_least, at_most
from chainsched.bounds.learning.literals import LARGEST_VALUE, TRUE
from chainsched.bounds.learning.sums import NEVER_DUE, Sum, constant_term, linear
from chainsched.bounds.learning.timing import TimingRules
from chainsched.bounds.shop.encoding.members import Members
from chainsched.bounds.shop.encoding.options import option_costs, timing_rules
from chainsched.core.errors import ModelTooLargeError
from chainsched.core.numbers import Array
from chainsched.problems.tasks.costs import Costs
from chainsched.problems.tasks.timetable import Timetable


class Rates(NamedTuple):
    """In steps. The lists are by job."""

    makespan: int
    setup_time: int
    tardiness: list[int]
    max_tardiness: list[int]
    late_jobs: list[int]
    flow_time: list[int]
    earliness: list[int]

    @staticmethod
    def of(costs: Costs, step: Fraction) -> "Rates":
        def steps(*factors: float) -> int:
            return round(Fraction(float(np.prod(factors))) / step)

        rates = costs.tardiness, costs.max_tardiness, costs.late_jobs, costs.flow_time
        by_job = [[steps(rate, weight) for weight in costs.weight] for rate in rates]
        by_job.append(list(map(steps, costs.earliness)) or [0] * len(costs.weight))
        return Rates(steps(costs.makespan), steps(costs.setup_time), *by_job)

    @property
    def makespan_only(self) -> bool:
        return self.makespan > 0 and not (self.setup_time or any(map(any, self[2:])))

    def of_a_tick(self) -> int:
        """The most that moving everything by a tick can cost, but for jobs that become late."""
        summed = sum(self.tardiness) + sum(self.flow_time) + sum(self.earliness)
        return self.makespan + max(self.max_tardiness) + summed


class Objective:
    """The makespan alone needs no variable: a trial value sets each operation's deadline."""

    def __init__(self, model: Builder, members: Members, step: Fraction, horizon: int) -> None:
        self._model, self._members, self._horizon = model, members, horizon
        self.rates = Rates.of(members.tasks.costs, step)
        self._options = option_costs(members, step)
        self.makespan_only = self.rates.makespan_only and not self._options
        self.latest_starts: Callable[[int], tuple[Array, Array]] | None = None
        """Some operations, and their latest starts under a trial value, if a relaxation knows."""
        self._sums: list[Sum] = []
        self._early: list[tuple[int, int]] = []
        """Each job that may be early, and the view of the time by which it is."""

    @property
    def any_cost(self) -> int:
        """The highest trial value."""
        return self._horizon * self.rates.makespan if self.makespan_only else LARGEST_VALUE

    def sums(self, with_earliness: bool) -> list[Sum]:
        """With earliness, a sum and an edge can raise each other's bounds a tick at a time."""
        left_out = set() if with_earliness else set(self.earliness.tolist())
        return [
            Sum(own.constant, [t for t in own.terms if t[0] not in left_out]) for own in self._sums
        ]

    def add_total(self, setups: list[int]) -> None:
        """``setups`` are the views of the set-ups that cost."""
        model, rates, tasks = self._model, self.rates, self._members.tasks
        self._total, worst = model.between(np.zeros(2, np.int64), LARGEST_VALUE).tolist()
        terms = [linear(view, rates.setup_time) for view in setups]
        terms.append(linear(self._total ^ 1, 1, bounded=False))
        terms += (linear(option.view, option.rate) for option in self._options)
        if rates.makespan:
            last = [op for job in range(tasks.jobs) for op in tasks.endings(job)]
            terms.append(linear(self._latest_of(last), rates.makespan))
        if any(rates.max_tardiness):
            terms.append(linear(worst, 1))
        constant = 0
        for job, (slope, largest, jump, flow, early) in enumerate(zip(*rates[2:], strict=True)):
            view, lead = self._completion(job)
            due = tasks.costs.due[job] - lead if tasks.costs.due[job] < self._horizon else NEVER_DUE
            constant += flow * (lead - tasks.costs.release[job])
            if flow or (due != NEVER_DUE and (slope or jump)):
                terms.append((view, flow, due, slope, jump, True))
            if largest and due != NEVER_DUE:
                self._sums.append(Sum(0, [(view, 0, due, largest, 0, True), linear(worst ^ 1, 1)]))
            if early and (most := tasks.costs.due[job] - lead) > 0:
                (earliness,) = model.between(np.zeros(1, np.int64), most).tolist()
                model.add_edges(view ^ 1, earliness, most, TRUE)
                terms.append(linear(earliness, early))
                self._early.append((job, earliness))
        self._sums.append(Sum(constant, terms))

    @property
    def earliness(self) -> Array:
        """The views of the times by which jobs are early."""
        return np.array([view for _, view in self._early], np.int64)

    def earliness_in(self, timetable: Timetable) -> list[int]:
        tasks = self._members.tasks
        lasts = ((tasks.costs.due[job], tasks.endings(job)[-1]) for job, _ in self._early)
        return [max(0, due - timetable.end[op] - tasks.wait[op]) for due, op in lasts]

    @property
    def convex(self) -> bool:
        """Whether a flow problem can state the costs of the times."""
        return not (any(self.rates.late_jobs) or any(self.rates.max_tardiness))

    def timing(self) -> TimingRules | None:
        """For a shop with holding costs or earliness, once the model has all its other edges."""
        given = self._model, self._members, self._options
        if any(option.holding for option in self._options):
            return timing_rules(*given, self._sums[-1].terms, self._horizon)
        try:
            return timing_rules(*given, self._by_times(), self._horizon) if self._early else None
        except ModelTooLargeError:
            return None

    def _by_times(self) -> list[tuple[int, ...]]:
        """The total's terms, with earliness as a cost that falls until the due date."""
        constant, terms = self._sums[-1]
        by_view = {term[0]: term for term in terms}
        for job, earliness in self._early:
            (view, lead), early = self._completion(job), by_view.pop(earliness)[1]
            due = self._members.tasks.costs.due[job] - lead
            _, rate, _, slope, _, _ = by_view.get(view, linear(view, 0))
            by_view[view] = view, rate - early, due, slope + early, 0, True
            constant += early * due
        for view, rate, due, slope, _, _ in list(by_view.values()):
            if due < 0:  # It may lie too far back for the flow problem's digits.
                by_view[view], constant = linear(view, rate + slope), constant - slope * due
        return [*by_view.values(), constant_term(constant)]

    def _completion(self, job: int) -> tuple[int, int]:
        """A view, and how much later the job is complete."""
        tasks, (_, end, length) = self._members.tasks, self._members.span
        if len(last := tasks.endings(job)) > 1:
            return self._latest_of(list(last)), 0
        return int(end[last[0]]), int(length[last[0]]) + tasks.wait[last[0]]

    def _latest_of(self, ops: list[int]) -> int:
        (_, end, length), wait = self._members.span, np.array(self._members.tasks.wait)
        (latest,) = self._model.between(np.zeros(1, np.int64), self._horizon).tolist()
        self._model.add_edges(end[ops], latest, length[ops] + wait[ops], TRUE)
        return int(latest)

    def windows(self, trial: int) -> Array:
        """The literals that each operation starts after its head, and leaves its tail."""
        tasks, (start, end, length) = self._members.tasks, self._members.span
        only = self.makespan_only
        last = min(self._horizon, trial // self.rates.makespan) if only else self._horizon
        heads, latest = np.array(tasks.alone[0]), last - np.array(tasks.tails) - length
        fixed = list(tasks.fixed_ops)
        latest[fixed] = np.minimum(latest[fixed], heads[fixed])
        literals = [at_least(start, heads), at_most(end, latest)]
        if not only:
            literals.append(at_most(self._total, trial))
        if self.latest_starts:
            ops, moments = self.latest_starts(trial)
            literals.append(at_most(start[ops], np.minimum(moments, self._horizon)))
        return np.hstack(literals)
