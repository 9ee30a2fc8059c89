"""F2 || λΣC + μΣwT with linear-ordering variables, a separate sequence for each side."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from math import comb
from typing import Any

from chainsched.core.numbers import round_up
from chainsched.formulations.base import Formulation, Model, add_constraints, chosen, pyo
from chainsched.problems.negotiation import Negotiation, NegotiationSolution
from chainsched.problems.negotiation.indexed import IndexedJobs, Sequences

_LONGEST_HORIZON = 100_000


def whole_model(instance: Negotiation, start: NegotiationSolution | None = None) -> "OrderingModel":
    jobs = IndexedJobs(instance)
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

    def size(self) -> int:
        counts = (len(side.free) for side in (self.making, self.sending))
        return sum(2 * comb(count, 3) + 3 * comb(count, 2) for count in counts) + len(
            self.jobs.names
        )

    def build(self) -> Model:
        arrays = self.jobs.arrays
        self.unit = max(1.0, float(arrays.make.sum() + arrays.distribute.sum()) / _LONGEST_HORIZON)
        self.make, self.send, self.due = ((times / self.unit).tolist() for times in arrays[:3])
        self.old_made, self.old_sent = (
            (ends / self.unit).tolist() for ends in self.jobs.ends(self.current)
        )
        self.step = self.jobs.cost_step()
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
            expr=self.unit * (arrays.rate * pyo.quicksum(model.made.values()) + late)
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

    def decode(self, model: Model) -> NegotiationSolution:
        return self.jobs.to_solution(Sequences.of(self.making.read(), self.sending.read()))

    def bound(self, dual_bound: float) -> float:
        return round_up(dual_bound, self.step)
