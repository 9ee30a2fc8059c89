"""A CP-SAT model that knows each variable's value in the start, so that its hint is complete."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from chainsched.formulations.cpsat.base import Expression

Ranges = Sequence[Sequence[int]]
"""Pairs of a least and a greatest value."""


class Builder:
    """Constraints go straight to ``cp``. Variables and costs go through the methods."""

    def __init__(self) -> None:
        self.cp: Any = cp_model.CpModel()
        self.constant_cost = Fraction(0)
        self.costs: list[list[tuple[float, Expression]]] = []
        """Of each list of rates and amounts, the largest product is paid."""
        self.pays_earliness = False
        self._known: dict[int, tuple[int, int, int]] = {}
        self._largest_factor = 1
        self.true = self.integer(1, 1, 1)

    def integer(self, least: int, most: int, hint: int) -> Expression:
        return self.within([(least, most)], hint)

    def boolean(self, hint: bool) -> Expression:
        return self.integer(0, 1, hint)

    def within(self, ranges: Ranges, hint: int) -> Expression:
        domain = cp_model.Domain.from_intervals(ranges)
        variable = self.cp.new_int_var_from_domain(domain, "")
        self._known[variable.index] = domain.min(), domain.max(), int(hint)
        self.cp.add_hint(variable, hint)
        return variable

    def one_of(self, hints: Sequence[bool], given: Expression = None) -> list[Expression]:
        """Literals of which exactly one is true, or none if the literal ``given`` is false."""
        given = self.true if given is None else given
        if len(hints) == 1:
            return [given]
        literals = [self.boolean(hint) for hint in hints]
        self.cp.add_exactly_one([*literals, ~given])
        return literals

    def confine(self, variable: Expression, ranges: Ranges, literal: Expression) -> None:
        domain = cp_model.Domain.from_intervals(ranges)
        self.cp.add_linear_expression_in_domain(variable, domain).only_enforce_if(literal)

    def total(self, terms: Iterable[tuple[int, Expression]]) -> Expression:
        """The sum of factors times expressions."""
        pairs = list(terms)
        factors = [factor for factor, _ in pairs]
        self._largest_factor = max([self._largest_factor, *factors])
        return cp_model.LinearExpr.weighted_sum([each for _, each in pairs], factors)

    def has_wide_numbers(self) -> bool:
        """Whether a product could overflow 64 bits, or a term lose digits as a float."""
        value, factor = max(most for _, most, _ in self._known.values()), self._largest_factor
        return max(value, factor) > 2**31 or value * factor > 2**50

    def measure(self, expression: Expression) -> tuple[int, int, int]:
        """Its least value, its greatest, and its value in the start."""
        if isinstance(expression, int):
            return expression, expression, expression
        flat = cp_model.FlatIntExpr(expression)
        least = most = hint = flat.offset
        for variable, factor in zip(flat.vars, flat.coeffs, strict=True):
            low, high, value = (factor * number for number in self._known[variable.index])
            least, most, hint = least + min(low, high), most + max(low, high), hint + value
        return least, most, hint

    def largest(self, *expressions: Expression) -> Expression:
        """A variable that equals the largest of them, or a number if that cannot vary."""
        least, most, hint = map(max, zip(*map(self.measure, expressions), strict=True))
        if least == most:
            return least
        variable = self.integer(least, most, hint)
        self.cp.add_max_equality(variable, expressions)
        return variable

    def lateness(self, end: Expression, due: int) -> Expression:
        return self.largest(0, end - due) if due < self.measure(end)[1] else 0

    def is_late(self, end: Expression, due: int) -> Expression:
        least, most, hint = self.measure(end)
        if not least <= due < most:
            return int(due < least)
        late = self.boolean(hint > due)
        self.cp.add(end > due).only_enforce_if(late)
        self.cp.add(end <= due).only_enforce_if(~late)
        return late

    def pay(self, rate: float, amount: Expression) -> None:
        """Add to the objective. ``amount`` is a number, or a variable that is never negative."""
        if isinstance(amount, int):
            self.constant_cost += Fraction(rate) * amount
        elif rate:
            self.costs.append([(rate, amount)])

    def pay_largest(self, costs: Iterable[tuple[float, Expression]]) -> None:
        self.costs.append(list(costs))

    def pay_earliness(self, rate: float, end: Expression, due: int) -> None:
        if rate and due > self.measure(end)[0]:
            self.pay(rate, self.largest(0, due - end))
            self.pays_earliness = True

    def pay_tardiness(self, rate: float, end: Expression, due: Fraction | int) -> None:
        """``due`` may lie between two ticks, or too far before 0 for CP-SAT's integers."""
        tick = max(0, math.ceil(due))
        self.pay(rate, self.lateness(end, tick))
        if tick > due:
            self.pay(float(Fraction(rate) * (tick - due)), self.is_late(end, tick - 1))
