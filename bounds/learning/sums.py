"""Sums that may not exceed 0, of terms that each grow with one view."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.literals import FALSE, ONE, value_of
from chainsched.bounds.learning.trail import Reason, Trail, assign, give_reason
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined
from chainsched.kernels.records import Row, Table, Whole, table

NEVER_DUE = 2**60


class Term(Row):
    """``rate`` times the operand. Beyond ``due`` it adds ``jump``, and ``slope`` for each step."""

    operand: Whole
    """A view."""
    rate: Whole
    due: Whole
    slope: Whole
    jump: Whole
    bounded: Whole
    """Whether anything would follow from the operand's upper bound."""


class Sum(NamedTuple):
    constant: int
    terms: list[tuple[int, ...]]
    """Each with the fields of a `Term`."""


def linear(view: int, rate: int, bounded: bool = True) -> tuple[int, ...]:
    return view, rate, NEVER_DUE, 0, 0, bounded


def constant_term(value: int) -> tuple[int, ...]:
    """Variable 0 is 1."""
    return linear(0, value, bounded=False)


class Sums(NamedTuple):
    """Each sum has a term, and none has two of one variable."""

    first: Array
    constant: Array
    terms: Table[Term]

    @staticmethod
    def of(sums: Sequence[Sum]) -> "Sums":
        first = np.array([0, *accumulate(len(rows) for _, rows in sums)], np.int64)
        terms = table(Term, first[-1])
        terms[:] = [row for _, rows in sums for row in rows]
        return Sums(first, np.array([constant for constant, _ in sums], np.int64), terms)


@inlined
def _value(term: Term, at: int) -> int:
    return term.rate * at + (term.jump + term.slope * (at - term.due) if at > term.due else 0)


@inlined
def _steepness(term: Term, at: int) -> int:
    """What the step up to ``at`` adds, apart from the jump."""
    return term.rate + (term.slope if at > term.due else 0)


@inlined
def _last_within(term: Term, allowed: int) -> int:
    """The greatest value at which the term is at most ``allowed``. Some value must be too high."""
    if term.due == NEVER_DUE or _value(term, term.due + 1) > allowed:
        return min(term.due, allowed // term.rate) if term.rate else term.due
    return (allowed - term.jump + term.slope * term.due) // (term.rate + term.slope)


@helper
def propagate_sum(sums: Sums, index: int, trail: Trail, at_root: Array) -> bool:
    """Lower each upper bound to what the others' lower bounds leave.

    ``at_root`` has the terms' lower bounds as they were when nothing was decided.
    """
    first, last, bound = sums.first[index], sums.first[index + 1], trail.bound
    slack = -sums.constant[index]
    for place in range(first, last):
        term = sums.terms[place]
        slack -= _value(term, value_of(bound[term.operand]))
        if trail.counters.depth == 0:
            at_root[place] = value_of(bound[term.operand])
    begin = end = -1
    for place in range(first, last):
        term = sums.terms[place]
        allowed = slack + _value(term, value_of(bound[term.operand]))
        if slack >= 0 and not (
            term.bounded and _value(term, -value_of(bound[term.operand ^ 1])) > allowed
        ):
            continue
        if begin < 0:
            begin = trail.counters.reasons
            _list_terms(sums, index, trail, at_root)
            end = trail.counters.reasons
        literal, spare, steepness = FALSE, -slack - 1, 0
        if slack >= 0:
            most = _last_within(term, allowed)
            literal, steepness = (term.operand ^ 1) - most * ONE, _steepness(term, most + 1)
            spare = _value(term, most + 1) - allowed - 1
        header = trail.counters.reasons
        for value in (spare, steepness, end):
            give_reason(trail, value)
        if trail.counters.overflowed or not assign(trail, literal, Reason.SUM, header, begin):
            return False
    return True


@inlined
def _list_terms(sums: Sums, index: int, trail: Trail, at_root: Array) -> None:
    """As `Reason.SUM` has them. A term that has not grown since the root needs no reason."""
    for place in range(sums.first[index], sums.first[index + 1]):
        term = sums.terms[place]
        least = value_of(trail.bound[term.operand])
        grown = _value(term, least) - _value(term, at_root[place])
        if grown:
            room = least - (term.due + 1 if term.jump and least > term.due else at_root[place])
            for value in (trail.bound[term.operand], grown, _steepness(term, least), room):
                give_reason(trail, value)
