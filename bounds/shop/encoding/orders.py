"""The decisions on which of two operations comes first."""

from functools import cached_property

import numpy as np

from chainsched.bounds.learning.builder import Builder
from chainsched.bounds.learning.literals import FALSE, TRUE, opposite
from chainsched.bounds.shop.encoding.members import Members, Span
from chainsched.core.numbers import Array

ANY_MEMBER = -1


class Orders:
    """A pair that is certain to meet needs one variable, and any other one for each order."""

    def __init__(self, model: Builder, members: Members) -> None:
        self._model, self._members, self._tasks = model, members, members.tasks
        self._job = np.array(self._tasks.job_of)
        self._fixed = np.isin(np.arange(self._tasks.operations), list(self._tasks.fixed_ops))
        self.rows = np.zeros((6, 0), np.int64)
        """Each order's literal, its earlier and its later operation, whether they must meet, and
        the two members that it holds for."""
        self._job_before: Array | None = None
        """Under one job order, the literals that the row's job comes before the column's."""

    @cached_property
    def _parts(self) -> Array:
        """For each two jobs, whether the second is needed for the first, or is the same."""
        tasks = self._tasks
        parts = np.eye(tasks.jobs, dtype=np.bool_)
        for op in tasks.free:
            for earlier in tasks.before[op] if op == tasks.job_first[self._job[op]] else ():
                parts[self._job[op]] |= parts[self._job[earlier]]
        return parts

    def precedes(self, one: Array, other: Array) -> Array:
        """Whether precedences put the one before the other."""
        job, other_job = self._job[one], self._job[other]
        ordered = np.where(job == other_job, one < other, self._parts[other_job, job])
        settled: Array = ordered & ~(self._fixed[one] | self._fixed[other] | self._tasks.open)
        return settled

    def keep_apart(self, span: Span, one: Array, other: Array, present: Array) -> None:
        """The spans of each pair are in some order if both of its ``present`` literals hold."""
        operations, blocking = self._tasks.operations, list(self._tasks.blocking)
        settled = self.precedes(one, other) | self.precedes(other, one) | (one == other)
        facts = self._fixed & ~np.isin(np.arange(operations), blocking)
        rivals = ~(settled | (facts[one] & facts[other]))
        keys = np.minimum(one, other) * operations + np.maximum(one, other)
        keys, pair = np.unique(keys[rivals], return_inverse=True)
        low, high, present = *np.divmod(keys, operations), present[:, rivals]
        certain = np.bincount(pair, (present == TRUE).all(axis=0), len(keys)) > 0
        forward, backward = self._declare(certain)
        self._note(low, high, forward, backward, certain)
        self._add_edges(span, low, high, forward, backward)
        meeting = ~certain[pair]
        absent = opposite(present[:, meeting])
        self._model.add_clauses(*absent, forward[pair[meeting]], backward[pair[meeting]])
        self._model.add_clauses(*opposite(np.array([forward, backward])[:, ~certain]))

    def keep_one_order(self, pairs: Array) -> Array:
        """Order all steps of two jobs at one site by the same literal.

        ``pairs`` are members that share a machine. Returns those that still need keeping apart.
        """
        tasks, members, model = self._tasks, self._members, self._model
        early, late = np.triu_indices(tasks.jobs, 1)
        certain = np.full(len(early), not members.site.any())
        forward, backward = self._declare(certain)
        self._job_before = before = np.full((tasks.jobs, tasks.jobs), FALSE)
        before[early, late], before[late, early] = forward, backward
        first = np.array(tasks.job_first)
        for step in range(first[1]):
            low, high = first[early] + step, first[late] + step
            self._note(low, high, forward, backward, certain)
            tie = self._may_tie(low, high)
            for span, own in ((members.span, tie), (members.stay, ~tie)):
                self._add_edges(span, low[own], high[own], forward[own], backward[own])
        if members.site.any():
            opening = pairs[:, np.isin(members.operation[pairs[0]], first)]
            one, other = self._job[members.operation[opening]]
            absent = opposite(members.presence[opening])
            model.add_clauses(*absent, before[one, other], before[other, one])
            model.add_clauses(opposite(forward), opposite(backward))
        left: Array = pairs[:, self._may_tie(*members.operation[pairs])]
        return left

    def _may_tie(self, one: Array, other: Array) -> Array:
        """Two operations of no time at one instant fit both job orders, though one then blocks."""
        blocks = np.isin(np.arange(self._tasks.operations), list(self._tasks.blocking))
        instant = self._members.shortest == 0
        tie: Array = instant[one] & instant[other] & (blocks[one] | blocks[other])
        return tie

    def of_members(self, low: Array, high: Array) -> tuple[Array, Array]:
        """For members of one machine that take time, literals that ``low`` or ``high`` is first."""
        members = self._members
        certain = (members.presence[low] == TRUE) & (members.presence[high] == TRUE)
        own = np.full(len(low), True) if self._job_before is None else ~certain
        one, other = members.operation[low], members.operation[high]
        forward, backward = np.zeros((2, len(low)), np.int64)
        if self._job_before is not None:
            forward[:] = self._job_before[self._job[one], self._job[other]]
            backward[:] = opposite(forward)
        forward[own], backward[own] = self._declare(certain[own])
        self._note(*(c[own] for c in (one, other, forward, backward, certain, low, high)))
        return forward, backward

    def _declare(self, certain: Array) -> tuple[Array, Array]:
        forward = self._model.booleans(len(certain))
        backward = opposite(forward)
        backward[~certain] = self._model.booleans(int((~certain).sum()))
        return forward, backward

    def _note(
        self,
        low: Array,
        high: Array,
        forward: Array,
        backward: Array,
        certain: Array,
        low_member: Array | int = ANY_MEMBER,
        high_member: Array | int = ANY_MEMBER,
    ) -> None:
        ahead = np.broadcast_arrays(forward, low, high, certain, low_member, high_member)
        reverse = np.broadcast_arrays(backward, high, low, certain, high_member, low_member)
        self.rows = np.hstack([self.rows, ahead, reverse])

    def _add_edges(
        self, span: Span, low: Array, high: Array, forward: Array, backward: Array
    ) -> None:
        self._model.add_edges(span.end[low], span.start[high], span.length[low], forward)
        self._model.add_edges(span.end[high], span.start[low], span.length[high], backward)

    def among(self, ops: Array, machine: int) -> Array:
        """For each two operations on a machine, a literal that puts the second before the first."""
        before = np.where(self.precedes(ops[:, None], ops), TRUE, FALSE)
        place = np.full(self._tasks.operations, -1)
        place[ops] = np.arange(len(ops))
        literal, earlier, later, _, member, _ = self.rows
        one, other = place[earlier], place[later]
        known = (one >= 0) & (other >= 0)
        known &= np.append(self._members.machine, machine)[member] == machine
        before[one[known], other[known]] = literal[known]
        return before.T

    def decided(self) -> Array:
        """A row for each variable."""
        own = self.rows[:, self.rows[0] & 1 == 0]
        first: Array = own[:, np.sort(np.unique(own[0], return_index=True)[1])]
        return first
