"""Set-ups, as lags between ordered pairs, and between neighbours where those say too little."""

from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.builder import Builder, at_least
from chainsched.bounds.learning.literals import FALSE, TRUE, opposite
from chainsched.bounds.shop.encoding.calendars import Clocks
from chainsched.bounds.shop.encoding.members import Members, Span
from chainsched.bounds.shop.encoding.orders import Orders
from chainsched.core.numbers import Array
from chainsched.problems.tasks.model import TaskModel


def longest_setup(tasks: TaskModel) -> int:
    return max([*(mode.setup for own in tasks.modes for mode in own), *tasks.changeovers.values()])


class Changeovers(NamedTuple):
    """A machine's members that take time. Row 0 of a matrix stands for the machine as it is now."""

    machine: int
    members: Array
    direct: Array
    """The set-up from each to each."""
    lag: Array
    """The least open time between them, with any others in between."""

    @staticmethod
    def of(machine: int, members: Members, clocks: Clocks) -> "Changeovers | None":
        tasks, number = members.tasks, members.machines[machine]
        lasting = members.on(machine)[members.time[members.on(machine)] > 0]
        ops, cell = members.operation[lasting].tolist(), tasks.machines[number].cell
        done = (row for row in tasks.fixed_ops.values() if row.start < row.end <= tasks.now)
        last = max((row for row in done if row.machine == number), default=None)
        columns = list(zip(ops, (members.mode[member] for member in lasting), strict=True))
        rows = [
            [tasks.setup(cell, one, op, mode) * tasks.setup_counts(one, op) for op, mode in columns]
            for one in (last.operation if last else None, *ops)
        ]
        direct = np.array(rows, np.int64)
        np.fill_diagonal(direct[1:], 0)
        if not direct.any():
            return None
        lag = direct.copy()
        for between, time in enumerate(clocks.time[lasting].tolist()):
            lag = np.minimum(lag, lag[:, between, None] + time + lag[between + 1])
        return Changeovers(machine, lasting, direct, lag)

    def margins(self) -> tuple[Array, Array]:
        """The set-up that each member needs before it after any other, and then after it."""
        if len(self.members) < 2:
            return np.zeros(len(self.members), np.int64), np.zeros(len(self.members), np.int64)
        others = np.ma.masked_array(self.direct[1:], np.eye(len(self.members), dtype=bool))
        before = others.min(axis=0).data
        return before, (others - before).min(axis=1).data

    def neighbours_matter(self, paid: bool) -> bool:
        return paid or bool((self.direct != self.lag).any())


class Setups:
    def __init__(self, model: Builder, members: Members, clocks: Clocks, orders: Orders) -> None:
        self._model, self._members, self._clocks, self._orders = model, members, clocks, orders
        self.paid: dict[int, int] = {}
        """By operation, the view of its set-up's time, if the objective counts that."""
        self._longest = longest_setup(members.tasks)

    def add(self, changeovers: Changeovers) -> None:
        before = self._order(changeovers)
        stays = self._clocks.stays(changeovers.machine, changeovers.members)
        self._add_lags(changeovers, stays, changeovers.lag, before)
        if changeovers.neighbours_matter(bool(self._members.tasks.costs.setup_time)):
            follows = self._neighbours(before)
            longer = changeovers.direct > changeovers.lag
            self._add_lags(changeovers, stays, changeovers.direct, np.where(longer, follows, FALSE))
            if self._members.tasks.costs.setup_time:
                self._pay(changeovers, follows, before[0])

    def _order(self, changeovers: Changeovers) -> Array:
        """The literals that both are on the machine, and the row's comes before the column's."""
        model, members, count = self._model, self._members, len(changeovers.members)
        ops, presence = (
            members.operation[changeovers.members],
            members.presence[changeovers.members],
        )
        low, high = np.triu_indices(count, 1)
        low, high = np.array([low, high])[:, ops[low] != ops[high]]
        certain = (presence[low] == TRUE) & (presence[high] == TRUE)
        before = np.full((count, count), FALSE)
        orders = self._orders.of_members(changeovers.members[low], changeovers.members[high])
        before[low, high], before[high, low] = orders
        low, high = low[~certain], high[~certain]
        forward, backward = before[low, high], before[high, low]
        model.add_clauses(*opposite(presence[[low, high]]), forward, backward)
        model.add_clauses(opposite(forward), opposite(backward))
        for order in (forward, backward):
            model.add_clauses(opposite(order), presence[[low, high]])
        model.add_clauses(opposite(before.T[self._orders.precedes(ops[:, None], ops)]))
        return np.vstack([presence, before])

    def _add_lags(self, changeovers: Changeovers, own: Span, lags: Array, guards: Array) -> None:
        """In real time, and on the machine's ``own`` clock too if that differs."""
        members = self._members
        real = members.stay.at(members.operation[changeovers.members])
        one, other = np.nonzero(guards[1:] != FALSE)
        first = np.flatnonzero((guards[0] != FALSE) & (lags[0] > 0))
        clocks = [(real, members.tasks.now), (own, 0)][: 1 + (own.start != real.start).any()]
        for (start, end, length), origin in clocks:
            gap = length[one] + lags[one + 1, other]
            self._model.add_edges(end[one], start[other], gap, guards[one + 1, other])
            ready = at_least(start[first], origin + lags[0, first])
            self._model.add_clauses(opposite(guards[0, first]), ready)

    def _neighbours(self, before: Array) -> Array:
        """The literals that the column's member directly follows the row's.

        They need no decisions: the orders rule out all but the true neighbour.
        """
        model, possible = self._model, before != FALSE
        follows = np.full(before.shape, FALSE)
        follows[possible] = model.booleans(int(possible.sum()))
        model.add_clauses(opposite(follows[possible]), before[possible])
        model.add_clauses(opposite(before[0]), *follows)
        one, between, other = np.nonzero(possible[:, :, None] & possible[1:] & possible[:, None])
        parted = follows[one, other], before[one, between], before[between + 1, other]
        model.add_clauses(*opposite(np.array(parted)))
        return follows

    def _pay(self, changeovers: Changeovers, follows: Array, presence: Array) -> None:
        """A set-up takes at least each of its times unless it follows a quicker neighbour."""
        for column, op in enumerate(self._members.operation[changeovers.members].tolist()):
            times = changeovers.direct[:, column]
            for time in np.unique(times[times > 0]).tolist():
                if op not in self.paid:
                    self.paid[op] = self._model.between(np.zeros(1, np.int64), self._longest)[0]
                paid, quicker = at_least(self.paid[op], time), follows[times < time, column]
                self._model.add_clause(opposite(presence[column]), paid, quicker)
