"""F2 || λΣC + μΣwT with linear-ordering variables, a separate sequence for each side."""

import math
from collections.abc import Hashable, Iterator
from fractions import Fraction
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np

from chainsched.formulations.base import (
    Exclusion,
    Formulation,
    Model,
    Naming,
    add_constraints,
    chosen,
    in_ticks,
    pyo,
)
from chainsched.formulations.differences import ORIGIN, Arc, best_timing
from chainsched.formulations.scaling import MOST_UNITS, coarse_unit
from chainsched.problems.negotiation import NegotiationSolution
from chainsched.problems.negotiation.indexed import IndexedJobs, SequencedJobs, Sequences


def whole_model(jobs: IndexedJobs, start: NegotiationSolution | None = None) -> "OrderingModel":
    everything = range(len(jobs.names))
    current = jobs.to_sequences(start) if start else jobs.first_sequences()
    return OrderingModel(jobs, current, everything, everything)


class _Ordering:
    """One side's sequence, of which a window of places may be reordered."""

    def __init__(self, sequence: list[int], window: range) -> None:
        self.earlier, self.later = sequence[: window.start], sequence[window.stop :]
        self.free = sequence[window.start : window.stop]

    def declare(self) -> Any:
        """1 where a pair keeps its current order."""
        self.kept = pyo.Var(list(combinations(self.free, 2)), domain=pyo.Binary)
        return self.kept

    def before(self, first: int, second: int) -> Any:
        return (
            self.kept[first, second]
            if (first, second) in self.kept
            else 1 - self.kept[second, first]
        )

    def work_before(self, job: int, times: list[float]) -> Any:
        return sum(times[other] * self.before(other, job) for other in self.free if other != job)

    def triangles(self) -> Iterator[Any]:
        for a, b, c in combinations(self.free, 3):
            yield (0, self.kept[a, b] + self.kept[b, c] - self.kept[a, c], 1)

    def read(self) -> list[int]:
        places = dict.fromkeys(self.free, 0)
        for (first, second), variable in self.kept.items():
            places[second if variable.value is None or chosen(variable) else first] += 1
        return [*self.earlier, *sorted(self.free, key=places.__getitem__), *self.later]


class OrderingModel(Formulation[NegotiationSolution]):
    """Reorders a window of places in each of the current sequences."""

    def __init__(
        self, jobs: IndexedJobs, current: Sequences, making: range, sending: range
    ) -> None:
        self.jobs, self.current = jobs, current
        self.making = _Ordering(current.making.tolist(), making)
        self.sending = _Ordering(current.sending.tolist(), sending)
        self._horizon = 0

    def size(self) -> int:
        counts = (len(side.free) for side in (self.making, self.sending))
        return sum(2 * math.comb(count, 3) + 3 * math.comb(count, 2) for count in counts) + len(
            self.jobs.names
        )

    def build(self) -> Model:
        horizon = int(self.jobs.arrays.make.sum() + self.jobs.arrays.distribute.sum())
        due = [min(date, Fraction(horizon)) for date in self.jobs.due]
        parts = min(math.lcm(*(date.denominator for date in due)), MOST_UNITS // max(1, horizon))
        unit = Fraction(coarse_unit(horizon), max(1, parts))
        make, send = (
            [int(ticks) // unit for ticks in times.tolist()] for times in self.jobs.arrays[:2]
        )
        return self._build(float(unit), make, send, [math.ceil(date / unit) for date in due])

    def export(self) -> Model:
        arrays = self.jobs.arrays
        unit = coarse_unit(arrays.make.sum() + arrays.distribute.sum())
        make, send, due = ((times / unit).tolist() for times in arrays[:3])
        return self._build(unit, make, send, due)

    def _build(self, unit: float, make: list[Any], send: list[Any], due: list[Any]) -> Model:
        """Times are counted in ``unit`` ticks."""
        arrays = self.jobs.arrays
        self.unit, self.make, self.send, self.due = unit, make, send, due
        counted = SequencedJobs(arrays._replace(make=np.array(make), distribute=np.array(send)))
        self.old_made, self.old_sent = (ends.tolist() for ends in counted.ends(self.current))
        everyone = range(len(self.make))

        model = pyo.ConcreteModel(name="negotiation")
        model.made_in_order, model.sent_in_order = self.making.declare(), self.sending.declare()
        model.made = pyo.Var(everyone, domain=pyo.NonNegativeReals)
        model.sent = pyo.Var(everyone, domain=pyo.NonNegativeReals)
        model.tardiness = pyo.Var(everyone, domain=pyo.NonNegativeReals)
        late = pyo.quicksum(
            w * model.tardiness[job] for job, w in enumerate(arrays.weight.tolist())
        )
        model.objective = pyo.Objective(
            expr=unit * (arrays.rate * pyo.quicksum(model.made.values()) + late)
        )
        pieces = {
            "making_transitive": self.making.triangles(),
            "sending_transitive": self.sending.triangles(),
            "completion": self._completion(model),
            "handover": (model.sent[job] >= model.made[job] + self.send[job] for job in everyone),
            "one_at_a_time": self._one_at_a_time(model),
            "queue": self._queue(model),
            "lateness": (model.tardiness[j] >= model.sent[j] - self.due[j] for j in everyone),
        }
        add_constraints(model, pieces)
        return model

    def _completion(self, model: Model) -> Iterator[Any]:
        side = self.making
        opening = self.old_made[side.earlier[-1]] if side.earlier else 0
        for job in side.free:
            yield model.made[job] == opening + side.work_before(job, self.make) + self.make[job]
        for job in (*side.earlier, *side.later):
            yield model.made[job] == self.old_made[job]

    def _one_at_a_time(self, model: Model) -> Iterator[Any]:
        side, sent = self.sending, model.sent
        fixed = [*pairwise(side.earlier), *pairwise(side.later)]
        fixed += [(last, job) for last in side.earlier[-1:] for job in side.free]
        fixed += [(job, first) for first in side.later[:1] for job in side.free]
        for first, second in fixed:
            yield sent[second] >= sent[first] + self.send[second]
        # With no needless idle time, two free jobs' ends are never further apart than this.
        big_m = sum(self.make) + sum(self.send[job] for job in side.free)
        big_m = max(big_m, self._horizon / self.unit)
        for pair in combinations(side.free, 2):
            for first, second in (pair, pair[::-1]):
                yield sent[second] >= sent[first] + self.send[second] - big_m * side.before(
                    second, first
                )

    def _queue(self, model: Model) -> Iterator[Any]:
        """Cuts: a job waits for the first delivery and for all the work ahead of it."""
        side = self.sending
        opening = model.sent[side.earlier[-1]] if side.earlier else min(self.make)
        for job in side.free:
            yield model.sent[job] >= opening + side.work_before(job, self.send) + self.send[job]

    def warm_start(self, model: Model) -> bool:
        for variable in (*self.making.kept.values(), *self.sending.kept.values()):
            variable.value = 1
        for job, (made, sent) in enumerate(zip(self.old_made, self.old_sent, strict=True)):
            model.made[job].value, model.sent[job].value = made, sent
            model.tardiness[job].value = max(0, sent - self.due[job])
        return True

    def _sequences(self) -> Sequences:
        return Sequences.of(self.making.read(), self.sending.read())

    def decode(self, model: Model) -> NegotiationSolution:
        return self.jobs.to_solution(self._sequences())

    def loosen(self, horizon: float | None) -> None:
        self._horizon = self.jobs.scale.ticks_up(horizon or 0)

    def namings(self, model: Model) -> Iterator[Naming]:
        def names(*jobs: int) -> tuple[str, ...]:
            return tuple(self.jobs.names[job] for job in jobs)

        for name in ("made", "sent", "tardiness"):
            yield Naming(name, model.component(name), names, self.jobs.scale.tick * self.unit)
        for name, side in (("made_before", self.making), ("sent_before", self.sending)):
            either = {pair: side.before(*pair) for pair in permutations(side.free, 2)}
            model.add_component(name, pyo.Expression(list(either), initialize=either))
            yield Naming(name, model.component(name), names)
        for name in ("made_in_order", "sent_in_order"):
            yield Naming(name, model.component(name), names)

    def as_timed(self, model: Model) -> NegotiationSolution:
        rows, arrays = self.decode(model).to_dict()["jobs"], self.jobs.arrays
        for job, row in enumerate(rows):
            start = in_ticks(model.sent[job], self.unit) - float(arrays.distribute[job])
            row["distribute_start"] = self.jobs.scale.units(start)
        return NegotiationSolution.parse({"jobs": rows})

    def exclude(self, model: Model) -> Exclusion:
        arrays = self.jobs.arrays
        rates: dict[Hashable, Fraction] = {}
        for job, weight in enumerate(arrays.weight.tolist()):
            rates |= {("made", job): Fraction(arrays.rate), ("late", job): Fraction(weight)}
        decisions = best_timing(list(self._arcs()), rates).decisions
        return Exclusion(self.jobs.cost(self._sequences()), decisions)

    def _arcs(self) -> Iterator[Arc]:
        make, send = (times.astype(int).tolist() for times in self.jobs.arrays[:2])
        for job, due in enumerate(self.jobs.due):
            yield Arc(ORIGIN, ("made", job), make[job])
            yield Arc(("made", job), ("sent", job), send[job])
            yield Arc(ORIGIN, ("late", job), due)
            yield Arc(("sent", job), ("late", job), 0)
        for name, side, times in (("made", self.making, make), ("sent", self.sending, send)):
            for first, second in pairwise(side.read()):
                yield Arc(
                    (name, first), (name, second), times[second], [side.before(first, second)]
                )
