"""The holders of each crew, and the sets of operations of which no two can run at once."""

from itertools import accumulate

import numpy as np

from chainsched.bounds.learning.builder import at_least
from chainsched.bounds.learning.literals import TRUE
from chainsched.bounds.shop.cumulative import Crews, Holder
from chainsched.bounds.shop.encoding.members import Members
from chainsched.bounds.shop.encoding.orders import Orders
from chainsched.core.numbers import Array
from chainsched.kernels.records import table

# Each set costs edge finding on it, and a small one finds little.
_SETS_PER_CREW, _SMALLEST_SET, _MOST_SEEDS = 3, 4, 50


class CrewRules:
    """An open job is no crew here, but a set of its own."""

    def __init__(self, members: Members, orders: Orders) -> None:
        self._members, self._orders, tasks = members, orders, members.tasks
        self._sizes = np.array([] if tasks.open else tasks.crew_size, np.int64)
        by_way = {op: self._needs_by_way(op) for op in (tasks.free if len(self._sizes) else ())}
        self._by_way = {op: needs for op, needs in by_way.items() if needs.any()}
        self._users = np.array(list(self._by_way), np.int64)
        self._least, self._most = np.zeros((2, len(self._sizes), len(self._users)), np.int64)
        for column, needs in enumerate(self._by_way.values()):
            self._least[:, column], self._most[:, column] = needs.min(axis=1), needs.max(axis=1)
        self._clash = np.zeros((len(self._users),) * 2, np.bool_)
        for size, needs in zip(self._sizes, self._least, strict=True):
            self._clash |= (needs[:, None] + needs > size) & (needs[:, None] * needs > 0)
        self.timed: set[int] = set()
        """The operations whose starts are decisions, since orders alone do not keep their crews."""

    def _needs_by_way(self, op: int) -> Array:
        """A row for each crew. What takes no time needs nothing."""
        modes = self._members.ways[op].modes
        needs = np.zeros((len(self._sizes), len(modes)), np.int64)
        for column, mode in enumerate(modes):
            if mode.time:
                needs[list(mode.needs), column] = list(mode.needs.values())
        return needs

    def clashes(self) -> tuple[Array, Array, Array]:
        """The pairs that together need too many in any modes, as `Orders` takes them."""
        pairs = np.array(np.nonzero(np.triu(self._clash, 1)))
        return self._users[pairs[0]], self._users[pairs[1]], np.full(pairs.shape, TRUE)

    def exclusive_sets(self) -> list[Array]:
        """Cliques of operations that clash or follow each other, each grown from a long one."""
        tasks, users = self._members.tasks, self._users
        if tasks.open:
            return [np.array(tasks.operations_of(job)) for job in range(tasks.jobs)]
        ordered, time = self._orders.precedes(users[:, None], users), self._members.shortest[users]
        apart = (self._clash | ordered | ordered.T) & (time > 0) & ~np.eye(len(users), dtype=bool)
        weight, cliques = time * self._clash.any(axis=1), dict[frozenset[int], int]()
        for seed in np.argsort(-weight, kind="stable")[
            : min(_MOST_SEEDS, np.count_nonzero(weight))
        ].tolist():
            clique = _clique_from(seed, apart, time)
            if len(clique) >= _SMALLEST_SET and self._clash[np.ix_(clique, clique)].any():
                cliques[frozenset(clique)] = time[clique].sum()
        longest = sorted(cliques, key=cliques.__getitem__, reverse=True)
        return [users[sorted(clique)] for clique in longest[: _SETS_PER_CREW * len(self._sizes)]]

    def crews(self) -> Crews:
        """Those that orders alone cannot keep."""
        tasks, (start, end, length) = self._members.tasks, self._members.span
        usage, rows, sizes = tasks.crew_usage(tasks.fixed_ops.values()), [], []
        for crew, size in enumerate(self._sizes):
            least, most = self._least[crew], self._most[crew]
            held, using = usage.get(crew, []), np.flatnonzero(most)
            pairwise_only = np.sort(least[using])[:2].sum() > size or most.sum() <= size
            if len(using) and (held or not pairwise_only):
                ops = self._users[using]
                zero = start[ops], at_least(end[ops], -length[ops])
                needs = (self._need(op, crew) for op in ops.tolist())
                holders: list[tuple[int, ...]] = list(zip(*zero, needs, strict=True))
                holders += [tuple(map(_constant, interval)) for interval in held]
                rows.append(holders)
                sizes.append(size)
                self.timed.update(ops.tolist())
        first = np.array([0, *accumulate(map(len, rows))], np.int64)
        listed = table(Holder, first[-1])
        listed[:] = [holder for holders in rows for holder in holders]
        return Crews(first, np.array(sizes, np.int64), listed)

    def _need(self, op: int, crew: int) -> int:
        needs = self._by_way[op][crew]
        if needs.min() == needs.max():
            return _constant(needs[0])
        return int(at_least(self._members.amount(op, needs), 0))


def _constant(value: int) -> int:
    """As a `Holder` has it. Variable 0 is 1, so it can stand for any value."""
    return int(at_least(0, 1 - value))


def _clique_from(seed: int, apart: Array, time: Array) -> list[int]:
    """Adds the operation that leaves the most time to be added, while any is apart from all."""
    clique, candidates = [seed], np.flatnonzero(apart[seed])
    while True:
        among = apart[np.ix_(candidates, candidates)]
        if among.sum() == len(candidates) * (len(candidates) - 1):
            return [*clique, *candidates.tolist()]
        best = int(np.argmax(time[candidates] + among @ time[candidates]))
        clique.append(int(candidates[best]))
        candidates = candidates[among[best]]
