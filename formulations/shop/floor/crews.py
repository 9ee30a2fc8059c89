"""Crews: their members flow from each operation to later ones."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, count, permutations
from typing import Any

from chainsched.formulations.base import pyo
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.formulations.shop.floor.part import Option


class Crews:
    def __init__(self, frame: Frame) -> None:
        self._frame, floor, part = frame, frame.floor, frame.part
        self._holding: dict[tuple[int, int], list[Option]] = defaultdict(list)
        """The options in which an operation holds a crew, by crew and operation."""
        for option in (option for options in part.options.values() for option in options):
            for crew in option.mode.needs if floor.open or option.mode.time else ():
                self._holding[crew, option.op].append(option)
        # The most and the least that a node holds of a crew, if it holds any.
        self._needs: dict[int, dict[int, int]] = defaultdict(dict)
        self._least: dict[int, dict[int, int]] = defaultdict(dict)
        for (crew, op), options in self._holding.items():
            amounts = [option.mode.needs[crew] for option in options]
            self._needs[crew][op], self._least[crew][op] = max(amounts), min(amounts)
        numbers = count(floor.operations)
        for crew, needs in self._needs.items():
            for start, end, held in part.crew_usage[crew]:
                node = next(numbers)
                frame.kept_spans[node] = start, end
                needs[node] = self._least[crew][node] = held
        # Where no two can run at once, or all can, no flow is needed.
        self._flowing = [
            crew
            for crew, needs in self._needs.items()
            if sum(sorted(self._least[crew].values())[:2])
            <= floor.crew_size[crew]
            < sum(needs.values())
        ]
        arcs = [
            (crew, *pair) for crew in self._flowing for pair in permutations(self._needs[crew], 2)
        ]
        frame.model.handed = pyo.Var(arcs, domain=pyo.NonNegativeReals)
        nodes = [(crew, node) for crew in self._flowing for node in self._needs[crew]]
        frame.model.fresh = pyo.Var(nodes, domain=pyo.NonNegativeReals)

    def _holds(self, crew: int, node: int) -> Any:
        """1 unless the operation takes no time, or its mode does without the crew."""
        options = self._holding.get((crew, node))
        return self._frame.picked_any(options) if options else 1

    def _held(self, crew: int, node: int) -> Any:
        if self._least[crew][node] == self._needs[crew][node]:
            return self._needs[crew][node] * self._holds(crew, node)
        return sum(o.mode.needs[crew] * self._frame.picked(o) for o in self._holding[crew, node])

    def rows(self) -> Iterator[Any]:
        frame = self._frame
        for crew, least in self._least.items():
            for first, second in combinations(least, 2):
                clash = least[first] + least[second] > frame.floor.crew_size[crew]
                if clash and first not in frame.kept_spans:
                    both = self._holds(crew, first) + self._holds(crew, second)
                    yield frame.before(first, second) + frame.before(second, first) >= both - 1
        for crew in self._flowing:
            yield from self._flow(crew)

    def _flow(self, crew: int) -> Iterator[Any]:
        frame, needs = self._frame, self._needs[crew]
        handed, fresh = frame.model.handed, frame.model.fresh
        yield sum(fresh[crew, node] for node in needs) <= frame.floor.crew_size[crew]
        for node, need in needs.items():
            others, held = [other for other in needs if other != node], self._held(crew, node)
            yield fresh[crew, node] + sum(handed[crew, other, node] for other in others) == held
            yield sum(handed[crew, node, other] for other in others) <= held
            for other in others:
                yield handed[crew, node, other] <= min(need, needs[other]) * frame.before(
                    node, other
                )

    def set_values(self) -> None:
        frame, model, part = self._frame, self._frame.model, self._frame.part
        for variable in (*model.handed.values(), *model.fresh.values()):
            variable.value = 0
        for crew in self._flowing:
            members: list[tuple[float, int]] = [(-float("inf"), -1)] * frame.floor.crew_size[crew]
            spans = {
                node: frame.kept_spans.get(node) or part.current[node][:2]
                for node in self._needs[crew]
            }
            for node in sorted(spans, key=spans.__getitem__):
                start, end = spans[node]
                needs = part.modes[node].needs if node in part.moving else None
                need = self._needs[crew][node] if needs is None else needs.get(crew, 0)
                need *= end > start
                for _, holder in members[:need]:
                    source = (
                        model.fresh[crew, node] if holder < 0 else model.handed[crew, holder, node]
                    )
                    source.value += 1
                members = sorted(members[need:] + [(end, node)] * need)
