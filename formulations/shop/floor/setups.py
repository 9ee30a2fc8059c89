"""Set-ups, which hold between neighbours only."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations
from typing import Any

from chainsched.formulations.base import pyo
from chainsched.formulations.shop.floor.calendars import Calendars
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.problems.tasks.timetable import Assignment

UNUSED = -1
"""What a machine's first operation follows."""

Link = tuple[int, int, int]
"""A machine, an operation, and the next one there that takes time."""


class Setups:
    def __init__(self, frame: Frame, calendars: Calendars) -> None:
        self._frame, self._calendars = frame, calendars
        self.time: dict[Link, int] = {}
        self._nodes: dict[int, list[int]] = {}
        for machine in frame.part.users:
            nodes, links = self._links(machine)
            if any(links.values()):
                self._nodes[machine] = nodes
                self.time |= links
        frame.model.follows = pyo.Var(list(self.time), domain=pyo.Binary)

    def _links(self, machine: int) -> tuple[list[int], dict[Link, int]]:
        floor, part = self._frame.floor, self._frame.part
        moving = [op for op in part.users[machine] if part.choices[op][machine]]
        kept = [
            UNUSED,
            *(row.operation for row in part.kept_ops[machine] if row.end > row.start),
        ]
        links = {}
        for first, second in (
            *permutations(moving, 2),
            *((node, op) for node in kept for op in moving),
            *((op, node) for node in kept[1:] for op in moving),
            *pairwise(kept),
        ):
            previous = None if first == UNUSED else first
            time = floor.setup(floor.machines[machine].cell, previous, second)
            # The first operation that stays may follow others that are out of reach.
            hidden = (
                first == UNUSED
                and second not in part.moving
                and part.current[second].end <= part.begin
            )
            links[machine, first, second] = (
                time if floor.setup_counts(previous, second) and not hidden else 0
            )
        return [*moving, *kept[1:]], links

    def neighbours(self) -> Iterator[Any]:
        """Each operation follows one other, and is followed by at most one."""
        frame, follows = self._frame, self._frame.model.follows
        entering, leaving = defaultdict(list), defaultdict(list)
        for (machine, first, second), switch in follows.items():
            entering[machine, second].append(switch)
            leaving[machine, first].append(switch)
            if first != UNUSED:
                yield switch <= frame.before(first, second)
        for machine, nodes in self._nodes.items():
            yield sum(leaving[machine, UNUSED]) <= 1
            for node in nodes:
                yield sum(entering[machine, node]) == frame.uses(node, machine)
                yield sum(leaving[machine, node]) <= frame.uses(node, machine)

    def rows(self) -> Iterator[Any]:
        """The set-up fits into the open time between the two."""
        frame, calendars, part = self._frame, self._calendars, self._frame.part
        for (machine, first, second), time in self.time.items():
            if not time:
                continue
            switch = frame.model.follows[machine, first, second]
            if first in part.moving:
                since, gap = calendars.worked(first), part.choices[first][machine] + time
            else:
                ended = frame.floor.now if first == UNUSED else part.current[first].end
                since, gap = 0, calendars.work_at(machine, ended) + time
            if second in part.moving:
                until = calendars.worked(second)
            else:
                until, gap = 0, gap - calendars.work_at(machine, part.current[second].start)
            least = max(-frame.horizon, frame.length(gap))
            yield until - since >= least - (least + frame.horizon) * (1 - switch)

    def set_values(self, rows: Sequence[Assignment]) -> None:
        links = set()
        for machine, nodes in self._nodes.items():
            used = sorted(rows[node] for node in nodes if rows[node].machine == machine)
            links |= {(machine, *pair) for pair in pairwise([UNUSED, *(r.operation for r in used)])}
        for link, variable in self._frame.model.follows.items():
            variable.value = int(link in links)
