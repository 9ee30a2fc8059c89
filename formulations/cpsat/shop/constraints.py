"""Every rule but the set-ups and the job order, one function each."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from chainsched.formulations.cpsat.base import Expression
from chainsched.formulations.cpsat.shop.options import Option
from chainsched.formulations.cpsat.shop.variables import Placement, Variables


def precedence(shop: Variables) -> None:
    for op in shop.tasks.free:
        for earlier in shop.tasks.before[op]:
            shop.model.cp.add(shop.start[op] >= shop.end[earlier] + shop.tasks.wait[earlier])


def lags(shop: Variables) -> None:
    events = shop.start, shop.end
    for first, from_end, second, to_end, least in shop.tasks.lags:
        shop.model.cp.add(events[to_end][second] >= events[from_end][first] + least)


def lengths(shop: Variables) -> None:
    """The option and the start decide the length, which includes every pause."""
    model = shop.model
    for op in shop.tasks.free:
        hint = shop.hint_end[op] - shop.hint_start[op]
        for option in shop.options[op]:
            hints = [shop.is_hinted(option) and length == hint for length in option.starts]
            literals = model.one_of(hints, shop.used(option))
            for (length, starts), literal in zip(option.starts.items(), literals, strict=True):
                if not isinstance(shop.length[op], int):
                    model.cp.add(shop.length[op] == length).only_enforce_if(literal)
                if not option.calendar.always_open or op in shop.tasks.windows:
                    model.confine(shop.start[op], starts, literal)


def machine_capacity(shop: Variables) -> None:
    tasks, cp = shop.tasks, shop.model.cp
    for pool, users in zip(shop.pools, shop.users, strict=True):
        if pool.private:
            continue
        intervals = [_stay(shop, op, placement) for op, placement in users.items()]
        # An operation that has ended may still block its machine.
        fixed = (row for row in pool.fixed if row.end > tasks.now or tasks.blocking)
        intervals += [_stay(shop, row.operation) for row in fixed]
        if len(pool.machines) == 1:
            cp.add_no_overlap(intervals)
        else:
            cp.add_cumulative(intervals, [1] * len(intervals), len(pool.machines))


def _stay(shop: Variables, op: int, placement: Placement | None = None) -> Any:
    """An operation's time on its machine, blocking included. A fixed one has no placement."""
    model, start, leave = shop.model, shop.start[op], shop.leave(op)
    if placement and op not in shop.tasks.blocking:
        return shop.interval(placement.options)
    if isinstance(leave, int):
        return _fixed(shop, start, leave)
    least, most, hint = model.measure(leave - start)
    if placement:
        least = shop.tasks.wait[op] + min(min(option.starts) for option in placement.options)
    length = model.integer(least, max(least, most), max(least, hint))
    used = placement.used if placement else model.true
    return model.cp.new_optional_interval_var(start, length, leave, used, "")


def shared_capacity(shop: Variables) -> None:
    """Redundant: operations with the same choice of pools compete before any has chosen."""
    rivals: dict[tuple[int, ...], list[Any]] = defaultdict(list)
    for op, placements in shop.placements.items():
        if len(placements) > 1 and shop.tasks.shortest[op]:
            rivals[tuple(placements)].append(shop.interval(shop.options[op]))
    for pools, intervals in rivals.items():
        machines = sum(len(shop.pools[index].machines) for index in pools)
        if len(intervals) > machines:
            shop.model.cp.add_cumulative(intervals, [1] * len(intervals), machines)


def crew_capacity(shop: Variables) -> None:
    """Under open routing a job is a crew of one, which even operations of no time wait for."""
    tasks, cp = shop.tasks, shop.model.cp
    holders: dict[int, list[tuple[Any, Expression]]] = defaultdict(list)
    for op in tasks.free:
        for crew, interval, need in _demands(shop, op):
            holders[crew].append((interval, need))
    taken = tasks.crew_usage(tasks.fixed_ops.values())
    for crew, own in holders.items():
        own += [(_fixed(shop, start, end), held) for start, end, held in taken.get(crew, ())]
        intervals, needs = zip(*own, strict=True)
        if tasks.open:
            cp.add_no_overlap(intervals)
        else:
            cp.add_cumulative(intervals, needs, tasks.crew_size[crew])


def _demands(shop: Variables, op: int) -> Iterator[tuple[int, Any, Expression]]:
    """Each crew that the operation may hold, with an interval and a need for all of its modes."""
    tasks, model = shop.tasks, shop.model
    needing: dict[int, list[Option]] = defaultdict(list)
    for option in shop.options[op]:
        for crew, need in option.mode.needs.items():
            if need <= tasks.crew_size[crew]:  # Only a mode of no time can ask for more.
                needing[crew].append(option)
    for crew, options in needing.items():
        needs = [option.mode.needs[crew] for option in options]
        if not (tasks.open or any(option.mode.time for option in options)):
            continue
        if len(set(needs)) == 1:
            yield crew, shop.interval(options), needs[0]
            continue
        total = model.total(zip(needs, map(shop.used, options), strict=True))
        values = needs + [0] * (len(options) < len(shop.options[op]))
        demand = model.within([(value, value) for value in values], model.measure(total)[2])
        model.cp.add(demand == total)
        yield crew, shop.interval(shop.options[op]), demand


def budgets(shop: Variables) -> None:
    uses: dict[int, list[tuple[int, Expression]]] = defaultdict(list)
    for option in (option for options in shop.options.values() for option in options):
        for budget, amount in option.mode.uses.items():
            uses[budget].append((amount, shop.used(option)))
    for budget, terms in uses.items():
        shop.model.cp.add(shop.model.total(terms) <= shop.tasks.budgets[budget])


def _fixed(shop: Variables, start: int, end: int) -> Any:
    return shop.model.cp.new_fixed_size_interval_var(start, end - start, "")
