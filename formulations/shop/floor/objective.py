"""The objective's terms."""

import math
from collections.abc import Iterator
from typing import Any

from chainsched.core.fractions import meant, step_of
from chainsched.formulations.base import pyo
from chainsched.formulations.scaling import MOST_UNITS
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.formulations.shop.floor.setups import Setups
from chainsched.problems.tasks.calendar import FOREVER

# In a part, ending early is worth this share of the dearest rate, for the sake of what follows.
_HASTE = 0.02


class Objective:
    """``complete`` is a job's completion, less its *lead*, which is known in advance.

    In a part, the lead is the time that the job now takes after its last moving operation. If
    being early costs, what follows will not be brought forward, so a part is costed as it stands.
    """

    def __init__(self, frame: Frame, setups: Setups) -> None:
        self._frame, self._setups = frame, setups
        floor, part, model = frame.floor, frame.part, frame.model
        self._costs = costs = floor.costs
        self._now_complete = floor.completions([row.end for row in part.current])
        self._as_it_stands = part.whole or bool(costs.earliness)
        self._last: dict[int, list[int]] = {}
        for op in part.operations:
            if op in floor.endings(job := floor.job_of[op]) or not self._as_it_stands:
                self._last[job] = [*self._last.get(job, ()), op] if floor.open else [op]
        self._lead = {
            job: self._now_complete[job] - max(part.current[op].end for op in last_ops)
            for job, last_ops in self._last.items()
        }
        self._settled = [job for job in range(floor.jobs) if job not in self._last]
        self._due = {
            job: costs.due[job] - lead - part.begin
            for job, lead in self._lead.items()
            if costs.due[job] < FOREVER and costs.weight[job]
        }
        model.complete = pyo.Var(list(self._last), bounds=(0, frame.horizon))
        for name in ("makespan", "tardiness", "max_tardiness", "earliness"):
            model.add_component(name, pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals))
        model.late = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        self._least: dict[tuple[str, int], list[Any]] = {}

    def _above(self, name: str, index: int, floors: list[Any]) -> Any:
        """A variable that is no less than any of ``floors``."""
        self._least[name, index] = floors
        return self._frame.model.component(name)[index]

    def expression(self) -> Any:
        frame, costs = self._frame, self._costs
        total = sum(costs.of_job(job, self._now_complete[job]) for job in self._settled)
        if costs.setup_time:
            total += costs.setup_time * sum(time * switch for time, switch in self._setups.paid())
        for rate, term in (
            (costs.makespan, self._makespan),
            (costs.tardiness, self._tardiness),
            (costs.max_tardiness, self._max_tardiness),
            (costs.late_jobs, self._late_jobs),
            (costs.flow_time, self._flow_time),
            (1 if costs.earliness else 0, self._earliness),
            (1 if frame.floor.has_modes else 0, self._mode_costs),
        ):
            if rate:
                total += rate * term()
        if not self._as_it_stands:
            by_job = costs.tardiness + costs.max_tardiness + costs.flow_time
            rate = max(costs.makespan, by_job * max(costs.weight))
            total += _HASTE * rate * frame.unit * sum(frame.model.end.values())
        return total

    def _largest(self, name: str, least: int, lines: list[tuple[int, Any, int]]) -> Any:
        """The largest of ``least`` and of each line's slope × (variable in ticks + offset)."""
        unit, horizon = self._frame.unit, self._frame.horizon
        base = max([least, *(slope * offset for slope, _, offset in lines)])
        floors = [
            slope * variable + max(-slope * horizon, (slope * offset - base) // unit)
            for slope, variable, offset in lines
        ]
        return base + unit * self._above(name, 0, floors)

    def _makespan(self) -> Any:
        frame = self._frame
        settled = (self._now_complete[job] for job in self._settled if self._as_it_stands)
        lines = [(1, frame.model.complete[j], frame.part.begin + t) for j, t in self._lead.items()]
        return self._largest("makespan", max(settled, default=-FOREVER), lines)

    def _tardiness(self) -> Any:
        unit, total = self._frame.unit, 0
        for job, due in self._due.items():
            allowed = min(self._frame.horizon, -(-max(0, due) // unit))
            late = self._above("tardiness", job, [self._frame.model.complete[job] - allowed])
            total += self._costs.weight[job] * (unit * late + max(0, -due))
        return total

    def _max_tardiness(self) -> Any:
        frame, costs = self._frame, self._costs
        step = step_of(costs.weight) or 1
        if frame.rounded:
            most_slope = max(1, 10 * MOST_UNITS // (frame.horizon + 1))
            step *= max(1, -(-meant(max(costs.weight)) // (step * most_slope)))
        slope = [meant(weight) // step for weight in costs.weight]
        settled = (slope[j] * (self._now_complete[j] - costs.due[j]) for j in self._settled)
        least = max([0, *settled]) if self._as_it_stands else 0
        lines = [(slope[job], frame.model.complete[job], -due) for job, due in self._due.items()]
        return float(step) * self._largest("max_tardiness", least, lines)

    def _late_jobs(self) -> Any:
        late, weight = self._frame.model.late, self._costs.weight
        return sum(weight[j] * late[j] for j in self._due if self._on_time(j) < self._frame.horizon)

    def _on_time(self, job: int) -> int:
        return max(-1, self._due[job] // self._frame.unit)

    def _flow_time(self) -> Any:
        frame, costs = self._frame, self._costs
        return sum(
            costs.weight[job]
            * (
                frame.unit * frame.model.complete[job]
                + frame.part.begin
                + lead
                - costs.release[job]
            )
            for job, lead in self._lead.items()
        )

    def _earliness(self) -> Any:
        """An end counts as the last tick of its unit, so that rounding only lowers the cost."""
        frame, part, total = self._frame, self._frame.part, 0
        for job, (op,) in self._last.items():
            due = self._costs.due[job] - self._lead[job] - part.begin
            if (rate := self._costs.earliness[job]) and due > 0:
                beyond = max(0, due - (part.finish - part.begin))
                on_time = (due - beyond - frame.unit + 1) // frame.unit
                early = self._above("earliness", job, [on_time - frame.end(op)])
                total += rate * (frame.unit * early + beyond)
        return total

    def _mode_costs(self) -> Any:
        frame, part = self._frame, self._frame.part
        staying = math.fsum(m.cost for op, m in enumerate(part.modes) if op not in part.moving)
        options = (option for own in part.options.values() for option in own)
        return staying + sum(o.mode.cost * frame.picked(o) for o in options if o.mode.cost)

    def rows(self) -> Iterator[Any]:
        model = self._frame.model
        for job, last_ops in self._last.items():
            yield from (model.complete[job] >= model.end[op] for op in last_ops)
        for (name, index), floors in self._least.items():
            yield from (model.component(name)[index] >= least for least in floors)
        for job, late in model.late.items():
            allowed = self._on_time(job)
            yield model.complete[job] <= allowed + (self._frame.horizon - allowed) * late

    def set_values(self) -> None:
        model = self._frame.model
        for job, last_ops in self._last.items():
            model.complete[job].value = max(model.end[op].value for op in last_ops)
        for (name, index), floors in self._least.items():
            model.component(name)[index].value = max([0, *map(pyo.value, floors)])
        for job, late in model.late.items():
            late.value = int(model.complete[job].value > self._on_time(job))
