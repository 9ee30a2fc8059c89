"""The exact best times for the model's decisions, where the earliest need not be feasible or best.

Once its binaries are fixed, each row of the unrounded model limits a difference of two times.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from chainsched.core.fractions import meant
from chainsched.formulations.base import Exclusion, Model, chosen, pyo
from chainsched.formulations.differences import ORIGIN, Arc, best_timing
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.formulations.shop.floor.setups import Setups
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.timetable import Assignment, Timetable

_TIMES = ("start", "end", "worked", "open_time")

Times = dict[Hashable, int]
"""In ticks from the part's beginning, by a variable's name and index."""


class _Row(NamedTuple):
    """``second - first + constant``, with each factor whose switch is on, is not negative."""

    first: Hashable
    second: Hashable
    constant: int
    switches: list[tuple[int, Any]]


class Differences:
    """The rows of an ``exact`` model, on the binaries of its twin that is being ``solved``."""

    def __init__(self, exact: Model, solved: Model) -> None:
        self._limits: dict[Hashable, tuple[int, int]] = {ORIGIN: (0, 0)}
        for name in _TIMES:
            for index, variable in exact.component(name).items():
                self._limits[name, index] = int(variable.lb), int(variable.ub)
        self._rows = []
        for row in exact.component_data_objects(pyo.Constraint):
            left, right = row.expr.args
            for surplus in [right - left, left - right] if row.equality else [right - left]:
                if difference := _as_difference(surplus, solved):
                    self._rows.append(difference)

    def arcs(self) -> Iterator[Arc]:
        """An arc's decisions are the binaries whose change would loosen it."""
        for node, (least, most) in self._limits.items():
            yield from (Arc(ORIGIN, node, least), Arc(node, ORIGIN, -most))
        for first, second, constant, switches in self._rows:
            values = [(factor, switch, chosen(switch)) for factor, switch in switches]
            gap = -constant - sum(factor for factor, _, on in values if on)
            if gap > self._limits[second][0] - self._limits[first][1]:
                tight = [x if on else 1 - x for factor, x, on in values if on == (factor < 0)]
                yield Arc(first, second, gap, tight)


def _as_difference(surplus: Any, solved: Model) -> _Row | None:
    """None for the rows of the crews' flows and of the objective, which limit no time."""
    from pyomo.repn import generate_standard_repn

    form, switches = generate_standard_repn(surplus), []
    ends: dict[int, Hashable] = {-1: ORIGIN, 1: ORIGIN}
    for factor, variable in zip(form.linear_coefs, form.linear_vars, strict=True):
        name, index = variable.parent_component().local_name, variable.index()
        if name in _TIMES:
            ends[factor] = name, index
        elif variable.is_binary():
            switches.append((int(factor), solved.component(name)[index]))
        else:
            return None
    return _Row(ends[-1], ends[1], int(form.constant), switches)


class RowTiming:
    """``timetable`` is None if the decisions cannot all be kept.

    A flow finds the best times for the makespan and the sums. The largest tardiness and the late
    jobs are least at the earliest times.
    """

    def __init__(self, frame: Frame, setups: Setups, differences: Differences) -> None:
        self._frame, self._setups, self._costs = frame, setups, frame.floor.costs
        floor, part = frame.floor, frame.part
        self._options = [frame.option_of(op) for op in part.operations]
        last = ((job, floor.endings(job)[-1]) for job in range(floor.jobs))
        self._last = {job: op for job, op in last if op in part.moving}
        self._arcs = list(differences.arcs())
        self._earliest, self._clash = best_timing(self._arcs, {})
        self.timetable: Timetable | None = None
        if times := self._earliest:
            if self._costs.earliness:
                times = self._cheapest(self._no_later(times))[0]
            self.timetable = self._timetable(times)

    def _timetable(self, times: Times) -> Timetable:
        floor, part = self._frame.floor, self._frame.part
        rows = list(part.current)
        modes = {op: floor.modes[op].index(mode) for op, mode in enumerate(part.modes)}
        for op, modes[op], _, machine, _ in self._options:
            start, end = part.begin + times["start", op], part.begin + times["end", op]
            rows[op] = Assignment(start, end, machine, op)
        return floor.timetable(rows, modes)

    def _complete(self, times: Times) -> list[int]:
        part = self._frame.part
        ends = [row.end for row in part.current]
        for op in self._last.values():
            ends[op] = part.begin + times["end", op]
        return self._frame.floor.completions(ends)

    def _end_for(self, job: int, complete: int) -> int:
        """The time of the job's last end that completes it at this moment."""
        return complete - self._frame.floor.wait[self._last[job]] - self._frame.part.begin

    def _no_later(self, earliest: Times) -> Iterator[Arc]:
        """Keeps the two terms that the flow cannot see to what the solver has accepted."""
        frame, costs = self._frame, self._costs
        solvers: Times = {
            ("end", op): max(earliest["end", op], frame.unit * int(frame.end(op).value + 1e-4))
            for op in self._last.values()
        }
        late = [end - due for end, due in zip(self._complete(solvers), costs.due, strict=True)]
        worst = max(meant(w) * max(0, ticks) for w, ticks in zip(costs.weight, late, strict=True))
        for job, op in self._last.items():
            if not costs.weight[job]:
                continue
            if costs.late_jobs and late[job] <= 0:
                yield Arc(("end", op), ORIGIN, -self._end_for(job, costs.due[job]))
            elif costs.max_tardiness:
                limit = costs.due[job] + worst // meant(costs.weight[job])
                yield Arc(("end", op), ORIGIN, -self._end_for(job, limit))

    def _cheapest(self, limits: Iterable[Arc] = ()) -> tuple[Times, list[Any]]:
        """The best times for the terms that the flow sees, and the decisions that force them."""
        costs, arcs = self._costs, [*self._arcs, *limits]
        rates: dict[Hashable, Fraction] = defaultdict(Fraction)
        if costs.makespan:
            rates["makespan"] = Fraction(costs.makespan)
            known = self._complete(self._earliest or {})
            settled = (end for job, end in enumerate(known) if job not in self._last)
            arcs.append(Arc(ORIGIN, "makespan", max(settled, default=0)))
        for job, op in self._last.items():
            end, due = ("end", op), self._end_for(job, costs.due[job])
            weight = Fraction(costs.weight[job])
            rates[end] += Fraction(costs.flow_time) * weight
            if costs.makespan:
                arcs.append(Arc(end, "makespan", -self._end_for(job, 0)))
            if costs.tardiness and costs.due[job] < FOREVER:
                rates["late", job] = Fraction(costs.tardiness) * weight
                arcs += [Arc(end, ("late", job), 0), Arc(ORIGIN, ("late", job), due)]
            if costs.earliness and costs.earliness[job]:
                rates["early", job] = -Fraction(costs.earliness[job])
                arcs += [Arc(("early", job), end, 0), Arc(("early", job), ORIGIN, -due)]
        times, decisions = best_timing(arcs, rates)
        assert times is not None
        return times, decisions

    def exclusion(self) -> Exclusion:
        """Only for the whole problem."""
        if self._earliest is None:
            return Exclusion(math.inf, self._clash)
        frame, costs = self._frame, self._costs
        times, decisions = self._cheapest()
        paid = [(ticks, x) for ticks, x in self._setups.paid() if ticks and chosen(x)]
        seen = replace(costs, max_tardiness=0, late_jobs=0)
        parts = [seen.total(self._complete(times), sum(ticks for ticks, _ in paid))]
        decisions += [switch for _, switch in paid if costs.setup_time]

        parts += [frame.floor.modes[op][0].cost for op in frame.floor.fixed_ops]
        for option in self._options:
            parts.append(option.mode.cost)
            if option.mode.cost > min(mode.cost for mode in frame.floor.modes[option.op]):
                decisions.append(frame.picked(option))

        complete = self._complete(self._earliest)
        late = {j: costs.weight[j] * (end - costs.due[j]) for j, end in enumerate(complete)}
        late = {job: amount for job, amount in late.items() if amount > 0}
        parts += [costs.late_jobs * costs.weight[job] for job in late]
        parts.append(costs.max_tardiness * costs.worst(complete))
        blamed = late if costs.late_jobs else sorted(late, key=late.__getitem__)[-1:]
        if blamed and (costs.late_jobs or costs.max_tardiness):
            ends = (("end", self._last[job]) for job in blamed if job in self._last)
            decisions += best_timing(self._arcs, dict.fromkeys(ends, Fraction(1))).decisions
        return Exclusion(math.fsum(parts), decisions)
