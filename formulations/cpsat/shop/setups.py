"""Set-ups, as a circuit through each machine's operations: only neighbours count.

They are measured on the machine's clock of open time, on which no set-up pauses.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, permutations
from typing import NamedTuple

from chainsched.formulations.cpsat.base import Expression
from chainsched.formulations.cpsat.shop.job_order import Tour
from chainsched.formulations.cpsat.shop.options import Option
from chainsched.formulations.cpsat.shop.pools import Pool
from chainsched.formulations.cpsat.shop.variables import Placement, Variables
from chainsched.problems.tasks.calendar import Calendar


class _Stop(NamedTuple):
    """A node of a circuit, with its times on the clock of open time."""

    op: int | None
    start: Expression
    leave: Expression
    options: tuple[Option, ...] = ()
    """Those of a free operation that take time here, and have the same set-up."""


def setups(shop: Variables, tour: Tour) -> dict[int, Expression]:
    """Returns the time that each machine with set-ups spends on them, by pool."""
    clocks, spent = _Clocks(shop), {}
    for index, pool in enumerate(shop.pools):
        if pool.has_setups:
            stops = list(_stops(shop, pool, shop.users[index], clocks))
            spent[index] = (
                _along(shop, pool, stops, tour) if tour else _own_circuit(shop, pool, stops)
            )
    return spent


class _Clocks:
    """The open time until an operation starts, and until it leaves. Each is made once."""

    def __init__(self, shop: Variables) -> None:
        self._shop = shop
        self._starts: dict[tuple[int, Calendar], Expression] = {}
        self._leaves: dict[tuple[int, Calendar], Expression] = {}

    def start(self, op: int, calendar: Calendar) -> Expression:
        if (op, calendar) not in self._starts:
            self._starts[op, calendar] = _open_time_before(self._shop, op, calendar)
        return self._starts[op, calendar]

    def leave(self, op: int, calendar: Calendar, options: tuple[Option, ...] = ()) -> Expression:
        times = {option.mode.time for option in options}
        own_hours = all(option.calendar is calendar for option in options)
        if len(times) == 1 and own_hours and op not in self._shop.tasks.blocking:
            return self.start(op, calendar) + min(times)
        if (op, calendar) not in self._leaves:
            self._leaves[op, calendar] = _open_time_by(self._shop, self._shop.leave(op), calendar)
        return self._leaves[op, calendar]


def _stops(
    shop: Variables, pool: Pool, users: dict[int, Placement], clocks: _Clocks
) -> Iterator[_Stop]:
    """The machine as it is now, the fixed operations to come, and then the free ones."""
    now, calendar = shop.tasks.now, pool.calendar
    lasting = [row for row in pool.fixed if row.end > row.start]
    last = next((row.operation for row in reversed(lasting) if row.start <= now), None)
    yield _Stop(last, 0, 0 if last is None else clocks.leave(last, calendar))
    for start, _, _, op in lasting:
        if start > now:
            yield _Stop(op, calendar.work_at(start), clocks.leave(op, calendar))
    for op, placement in users.items():
        by_setup: dict[int, tuple[Option, ...]] = defaultdict(tuple)
        for option in placement.options:
            if option.mode.time:
                by_setup[option.mode.setup] += (option,)
        for alike in by_setup.values():
            yield _Stop(op, clocks.start(op, calendar), clocks.leave(op, calendar, alike), alike)


def _open_time_before(shop: Variables, op: int, calendar: Calendar) -> Expression:
    """It follows the start only while the operation takes time on a machine with this calendar."""
    model, start, hint = shop.model, shop.start[op], shop.hint_start[op]
    if calendar.always_open:
        return start - shop.tasks.now
    window = shop.earliest[op], shop.latest[op]
    clock = model.integer(*map(calendar.work_at, (*window, hint)))
    first, last = map(calendar.span_at, window)
    inside = []
    for opens, closes, work in map(calendar.span, range(first, last + 1)):
        inside.append(literal := model.boolean(opens <= hint < closes))
        model.confine(start, [(opens, closes - 1)], literal)
        model.cp.add(clock == start - opens + work).only_enforce_if(literal)
    for option in shop.options[op]:
        if shop.pools[option.pool].calendar is calendar and option.mode.time:
            model.cp.add_bool_or(inside).only_enforce_if(shop.used(option))
    return clock


def _open_time_by(shop: Variables, moment: Expression, calendar: Calendar) -> Expression:
    """No less than the open time until a moment, at which the machine may be closed."""
    model, now = shop.model, shop.tasks.now
    if isinstance(moment, int):
        return calendar.work_at(max(now, moment))
    if calendar.always_open:
        return moment - now
    least, most, hint = (max(now, value) for value in model.measure(moment))
    clock = model.integer(*map(calendar.work_at, (least, most, hint)))
    spans = range(calendar.span_at(least), calendar.span_at(most) + 1)
    literals = model.one_of([span == calendar.span_at(hint) for span in spans])
    for (opens, closes, work), literal in zip(map(calendar.span, spans), literals, strict=True):
        model.confine(moment, [(least, closes - 1)], literal)
        model.cp.add(clock >= work).only_enforce_if(literal)
        model.cp.add(clock >= moment - opens + work).only_enforce_if(literal)
        least = closes
    return clock


def _own_circuit(shop: Variables, pool: Pool, stops: list[_Stop]) -> Expression:
    model = shop.model
    ops = {node: stop.op for node, stop in enumerate(stops) if node and stop.op is not None}
    used = {node: shop.used(*stop.options) for node, stop in enumerate(stops) if stop.options}
    visited = (node for node in ops if node not in used or shop.is_hinted(*stops[node].options))
    hinted = set(pairwise([0, *sorted(visited, key=lambda node: shop.hint_start[ops[node]]), 0]))
    arcs = [(node, node, ~literal) for node, literal in used.items()]
    arcs.append((0, 0, model.boolean((0, 0) in hinted)))
    for node in ops:  # Otherwise a circuit could leave out the first node.
        model.cp.add_implication(used.get(node, model.true), ~arcs[-1][2])

    paid = []
    for (i, first), (j, second) in permutations(enumerate(stops), 2):
        free = first.options or second.options
        if first.op == second.op or (j and not free and j != i + 1):
            continue
        arcs.append((i, j, literal := model.boolean((i, j) in hinted)))
        if j and free:
            paid.append(_neighbours(shop, pool, first, second, literal))
    model.cp.add_circuit(arcs)
    return model.largest(model.total(paid))


def _along(shop: Variables, pool: Pool, stops: list[_Stop], tour: Tour) -> Expression:
    stop_of = {None if stop.op is None else shop.tasks.job_of[stop.op]: stop for stop in stops}
    paid = [
        _neighbours(shop, pool, stop_of[first], stop_of[second], literal)
        for (first, second), literal in tour.items()
        if second is not None
    ]
    return shop.model.largest(shop.model.total(paid))


def _neighbours(
    shop: Variables, pool: Pool, first: _Stop, second: _Stop, literal: Expression
) -> tuple[int, Expression]:
    """Makes room for the set-up between two stops, and returns it with its literal."""
    assert second.op is not None
    mode = second.options[0].mode if second.options else None
    setup = shop.tasks.setup(pool.cell, first.op, second.op, mode)
    shop.model.cp.add(second.start >= first.leave + setup).only_enforce_if(literal)
    return setup, literal
