"""Set-ups, which hold between neighbours only."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, permutations
from typing import Any

from chainsched.formulations.base import pyo
from chainsched.formulations.shop.floor.frame import Frame
from chainsched.formulations.shop.floor.machine_clocks import MachineClocks
from chainsched.formulations.shop.floor.part import Option

UNUSED = -1
"""What a machine's first operation follows."""

Link = tuple[int, int, int]
"""A machine, an operation, and the next one there that takes time."""


class Setups:
    """``follows`` switches on a link's least set-up, and ``longer`` what a mode adds to that."""

    def __init__(self, frame: Frame, clocks: MachineClocks) -> None:
        self._frame, self._clocks = frame, clocks
        self.time: dict[Link, int] = {}
        self._longer: dict[tuple[int, int, int, int], tuple[Option, int]] = {}
        """By link and mode."""
        self._nodes: dict[int, list[int]] = {}
        self._lasting: dict[tuple[int, int], list[Option]] = defaultdict(list)
        for option in (option for options in frame.part.options.values() for option in options):
            if option.mode.time:
                self._lasting[option.machine, option.op].append(option)
        for machine in frame.part.users:
            self._add_links(machine)
        frame.model.follows = pyo.Var(list(self.time), domain=pyo.Binary)
        frame.model.longer = pyo.Var(list(self._longer), domain=pyo.Binary)

    def _add_links(self, machine: int) -> None:
        part = self._frame.part
        moving = [op for op in part.users[machine] if (machine, op) in self._lasting]
        kept = [
            UNUSED,
            *(row.operation for row in part.kept_ops[machine] if row.end > row.start),
        ]
        links, longer = {}, {}
        for first, second in (
            *permutations(moving, 2),
            *((node, op) for node in kept for op in moving),
            *((op, node) for node in kept[1:] for op in moving),
            *pairwise(kept),
        ):
            times = self._times(link := (machine, first, second))
            links[link] = least = min(times)
            for option, time in zip(self._lasting.get((machine, second), ()), times, strict=False):
                if time > least:
                    longer[*link, option.number] = option, time
        if any(links.values()) or longer:
            self._nodes[machine] = [*moving, *kept[1:]]
            self.time |= links
            self._longer |= longer

    def _times(self, link: Link) -> list[int]:
        """The set-up in each mode that the second operation can have."""
        floor, part, (machine, first, second) = self._frame.floor, self._frame.part, link
        previous, cell = None if first == UNUSED else first, floor.machines[machine].cell
        if second in part.moving:
            options = self._lasting[machine, second]
            return [floor.setup(cell, previous, second, option.mode) for option in options]
        # The first operation that stays may follow others that are out of reach.
        hidden = first == UNUSED and part.current[second].end <= part.begin
        counts = floor.setup_counts(previous, second) and not hidden
        mode = part.modes[second] if floor.has_modes else None
        return [floor.setup(cell, previous, second, mode) if counts else 0]

    def _lasts_on(self, machine: int, node: int) -> Any:
        frame, lasting = self._frame, self._lasting.get((machine, node))
        if lasting and not frame.part.choices[node][machine]:
            return frame.picked_any(lasting)
        return frame.uses(node, machine)

    def neighbours(self) -> Iterator[Any]:
        """Each operation follows one other, and is followed by at most one."""
        frame, follows = self._frame, self._frame.model.follows
        entering, leaving = defaultdict(list), defaultdict(list)
        for (machine, first, second), switch in follows.items():
            entering[machine, second].append(switch)
            leaving[machine, first].append(switch)
            if first != UNUSED:
                yield switch <= frame.vacates(first, second)
        for machine, nodes in self._nodes.items():
            yield sum(leaving[machine, UNUSED]) <= 1
            for node in nodes:
                yield sum(entering[machine, node]) == self._lasts_on(machine, node)
                yield sum(leaving[machine, node]) <= self._lasts_on(machine, node)

    def rows(self) -> Iterator[Any]:
        model = self._frame.model
        for link, time in self.time.items():
            if time:
                yield self._fits(link, time, model.follows[link])
        for key, (option, time) in self._longer.items():
            yield model.longer[key] >= model.follows[key[:3]] + self._frame.picked(option) - 1
            yield self._fits(key[:3], time, model.longer[key])

    def _fits(self, link: Link, time: int, switch: Any) -> Any:
        """The set-up fits into the open time between the two."""
        frame, clocks, (machine, first, second) = self._frame, self._clocks, link
        since, later = (
            clocks.at(machine, frame.floor.now)
            if first == UNUSED
            else clocks.at_leave(first, machine)
        )
        until, spare = clocks.at_start(second, machine)
        least = max(-frame.horizon, frame.length(time + later - spare))
        return until - since >= least - (least + frame.horizon) * (1 - switch)

    def paid(self) -> Iterator[tuple[int, Any]]:
        """The ticks that each switch adds to the total of the set-ups."""
        model = self._frame.model
        for link, time in self.time.items():
            yield time, model.follows[link]
        for key, (_, time) in self._longer.items():
            yield time - self.time[key[:3]], model.longer[key]

    def set_values(self) -> None:
        model, part, links = self._frame.model, self._frame.part, set()
        for machine, nodes in self._nodes.items():
            rows = (part.current[node] for node in nodes)
            used = sorted(row for row in rows if row.machine == machine and row.end > row.start)
            links |= {(machine, *pair) for pair in pairwise([UNUSED, *(r.operation for r in used)])}
        for link, variable in model.follows.items():
            variable.value = int(link in links)
        for key, (option, _) in self._longer.items():
            model.longer[key].value = int(key[:3] in links and part.is_current(option))
