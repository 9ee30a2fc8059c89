"""What an operation's machine or mode costs, and what it costs to hold its output."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.builder import Builder
from chainsched.bounds.learning.literals import LARGEST_VALUE, TRUE
from chainsched.bounds.learning.sums import Term, linear
from chainsched.bounds.learning.timing import TimingRules, Wait
from chainsched.bounds.shop.encoding.members import Members
from chainsched.core.errors import ModelTooLargeError
from chainsched.kernels.records import table

TOO_MANY_DIGITS = "the costs have too many digits for the prover"


class OptionCost(NamedTuple):
    """The rates are in steps, for each unit of a variable that the machine or mode sets."""

    operation: int
    view: int
    rate: int
    most: int
    """The variable's greatest value."""
    holding: int
    """For each tick that one successor keeps it waiting."""


def option_costs(members: Members, step: Fraction) -> list[OptionCost]:
    tasks, listed = members.tasks, []
    for op, (_, modes) in enumerate(members.ways):
        if any(mode.cost for mode in modes):
            exact = [Fraction(mode.cost) / step for mode in modes]
            steps = list(map(round, exact))
            if max(steps) >= LARGEST_VALUE:
                raise ModelTooLargeError(TOO_MANY_DIGITS)
            units = np.array(steps) // (rate := math.gcd(*steps))
            view = members.amount(op, units)
            holding = round(max(exact) * Fraction(tasks.holding[op]) / int(units.max()))
            listed.append(OptionCost(op, view, rate, int(units.max()), holding))
    return listed


def timing_rules(
    model: Builder,
    members: Members,
    options: list[OptionCost],
    terms: Sequence[tuple[int, ...]],
    horizon: int,
) -> TimingRules:
    """``terms`` are the objective's. It is exact if only edges bind the times, and none jumps."""
    edges, (start, end, _), after = model.edges(), members.span, members.tasks.after
    edges = np.ascontiguousarray(edges[:, edges[0] & 1 == 0])  # The others bound a sum of views.
    views, by_view = np.union1d(edges[:2], start), {term[0]: term for term in terms}
    timed = [by_view.pop(view, linear(view, 0)) for view in views.tolist()]
    rates = sum(abs(rate) + slope for _, rate, _, slope, _, _ in timed)
    rates += sum(option.holding * option.most * len(after[option.operation]) for option in options)
    if rates * 2 * (horizon + 1) * (edges.shape[1] + len(views)) > 2**60:
        raise ModelTooLargeError(TOO_MANY_DIGITS)
    certain = np.flatnonzero(edges[3] == TRUE)
    edge_of = dict(zip(map(tuple, edges[:2, certain].T.tolist()), certain.tolist(), strict=True))
    term_of = {view: place for place, view in enumerate(by_view)}
    waiting = [
        (edge_of[end[option.operation], start[later]], term_of[option.view], option.holding)
        for option in options
        for later in after[option.operation]
    ]
    edges[:2] = np.searchsorted(views, edges[:2])
    times, fixed, waits = (
        table(Term, len(timed)),
        table(Term, len(by_view)),
        table(Wait, len(waiting)),
    )
    times[:], fixed[:], waits[:] = timed, list(by_view.values()), waiting
    return TimingRules(times, fixed, edges, waits, horizon)
