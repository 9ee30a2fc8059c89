"""Crews: their members flow from each operation to later ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, count, permutations
from typing import Any

from chainsched.formulations.base import pyo
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.problems.tasks.timetable import Assignment


class Crews:
    def __init__(self, frame: Frame) -> None:
        self._frame, floor, part = frame, frame.floor, frame.part
        self._needs: dict[int, dict[int, int]] = defaultdict(dict)
        for op in part.operations:
            for crew, need in floor.needs[op].items():
                if floor.open or any(part.choices[op].values()):
                    self._needs[crew][op] = need
        numbers = count(floor.operations)
        for crew, needs in self._needs.items():
            for start, end, held in part.crew_usage[crew]:
                node = next(numbers)
                frame.kept_spans[node], needs[node] = (start, end), held
        # Where no two can run at once, or all can, no flow is needed.
        self._flowing = [
            crew
            for crew, needs in self._needs.items()
            if sum(sorted(needs.values())[:2]) <= floor.crew_size[crew] < sum(needs.values())
        ]
        arcs = [
            (crew, *pair) for crew in self._flowing for pair in permutations(self._needs[crew], 2)
        ]
        frame.model.handed = pyo.Var(arcs, domain=pyo.NonNegativeReals)
        nodes = [(crew, node) for crew in self._flowing for node in self._needs[crew]]
        frame.model.fresh = pyo.Var(nodes, domain=pyo.NonNegativeReals)

    def _holds(self, node: int) -> Any:
        """1 unless the operation takes no time."""
        frame = self._frame
        times = frame.part.choices.get(node, {})
        if frame.floor.open or all(times.values()):
            return 1
        return sum(frame.uses(node, machine) for machine, time in times.items() if time)

    def rows(self) -> Iterator[Any]:
        frame = self._frame
        for crew, needs in self._needs.items():
            for first, second in combinations(needs, 2):
                clash = needs[first] + needs[second] > frame.floor.crew_size[crew]
                if clash and first not in frame.kept_spans:
                    both = self._holds(first) + self._holds(second)
                    yield frame.before(first, second) + frame.before(second, first) >= both - 1
        for crew in self._flowing:
            yield from self._flow(crew)

    def _flow(self, crew: int) -> Iterator[Any]:
        frame, needs = self._frame, self._needs[crew]
        handed, fresh = frame.model.handed, frame.model.fresh
        yield sum(fresh[crew, node] for node in needs) <= frame.floor.crew_size[crew]
        for node, need in needs.items():
            others, held = [other for other in needs if other != node], need * self._holds(node)
            yield fresh[crew, node] + sum(handed[crew, other, node] for other in others) == held
            yield sum(handed[crew, node, other] for other in others) <= held
            for other in others:
                yield handed[crew, node, other] <= min(need, needs[other]) * frame.before(
                    node, other
                )

    def set_values(self, rows: Sequence[Assignment]) -> None:
        frame, model = self._frame, self._frame.model
        for variable in (*model.handed.values(), *model.fresh.values()):
            variable.value = 0
        for crew in self._flowing:
            members: list[tuple[float, int]] = [(-float("inf"), -1)] * frame.floor.crew_size[crew]
            spans = {
                node: frame.kept_spans.get(node) or rows[node][:2] for node in self._needs[crew]
            }
            for node in sorted(spans, key=spans.__getitem__):
                start, end = spans[node]
                need = self._needs[crew][node] * (end > start)
                for _, holder in members[:need]:
                    source = (
                        model.fresh[crew, node] if holder < 0 else model.handed[crew, holder, node]
                    )
                    source.value += 1
                members = sorted(members[need:] + [(end, node)] * need)
