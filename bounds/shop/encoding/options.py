"""What an operation's machine costs, and what it costs to hold its output."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.builder import Builder, at_least
from chainsched.bounds.learning.literals import LARGEST_VALUE, TRUE, opposite
from chainsched.bounds.learning.sums import NEVER_DUE, Term
from chainsched.bounds.learning.timing import TimingRules, Wait
from chainsched.bounds.shop.encoding.members import Members
from chainsched.core.errors import ModelTooLargeError
from chainsched.kernels.records import table

TOO_MANY_DIGITS = "the costs have too many digits for the prover"


class OptionCost(NamedTuple):
    """The rates are in steps, for each unit of a variable that the choice of machine sets."""

    operation: int
    view: int
    rate: int
    most: int
    """The variable's greatest value."""
    holding: int
    """For each tick that one successor keeps it waiting."""


def option_costs(model: Builder, members: Members, step: Fraction) -> list[OptionCost]:
    tasks, listed = members.tasks, []
    for op, costs in enumerate(tasks.option_costs):
        if any(costs.values()):
            own = np.array(members.of[op])
            cells = (tasks.machines[members.machines[m]].cell for m in members.machine[own])
            exact = [Fraction(costs[cell]) / step for cell in cells]
            steps = list(map(round, exact))
            if max(steps) >= LARGEST_VALUE:
                raise ModelTooLargeError(TOO_MANY_DIGITS)
            rate = math.gcd(*steps)
            units, present = np.array(steps) // rate, members.presence[own]
            (view,) = model.between(units.min(keepdims=True), int(units.max())).tolist()
            for value in np.unique(units)[1:].tolist():
                dear = at_least(view, value)
                model.add_clause(dear, present[units < value])
                model.add_clauses(opposite(dear), opposite(present[units < value]))
                model.add_clauses(dear, opposite(present[units == value]))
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
    """``terms`` are the objective's. Its times must be bound by edges alone, and have no jumps."""
    members.limit_lengths()
    edges, (start, end, _), after = model.edges(), members.span, members.tasks.after
    views, by_view = np.union1d(edges[:2], start), {term[0]: term for term in terms}
    timed = [by_view.pop(view, (view, 0, NEVER_DUE, 0, 0, True)) for view in views.tolist()]
    rates = sum(rate + slope for _, rate, _, slope, _, _ in timed)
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
