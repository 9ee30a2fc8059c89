"""Floating-point results: their rounding, and how people read them."""

import math
from fractions import Fraction
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

NO_STEP = Fraction(0)

# Covers sums of products of numbers that are each known to 15 digits.
_ROUNDING = 1e-13


def rounding_slack(value: float, step: Fraction = NO_STEP) -> float:
    """How far apart rounding alone may put two computations of ``value``.

    Where values are multiples of ``step``, it never spans two that a float can tell apart.
    """
    slack = _ROUNDING * abs(value)
    if not step:
        return slack
    grain = math.ulp(value)
    return min(slack, float(step) / 2 if float(step) >= grain else 4 * grain)


def round_up(bound: float, step: Fraction) -> float:
    """``bound``, raised to a multiple of ``step`` where rounding cannot make that unsafe."""
    if not step or not math.isfinite(bound):
        return bound
    rounded = float(math.ceil(Fraction(bound - rounding_slack(bound)) / step) * step)
    return rounded if rounded >= bound - rounding_slack(bound, step) else bound


def tidy(value: float) -> float:
    """``value`` without floating-point dust, and as an int where it is whole."""
    if isinstance(value, int):
        return value
    rounded = float(f"{value:.15g}") if abs(value) < 1e14 else float(value)
    return int(rounded) if rounded.is_integer() else rounded


def show(value: float | None) -> str:
    """A number for a message or a label."""
    if value is None:
        return "-"
    if 0 < abs(value) < 1e-3:
        return f"{value:.6g}"
    return str(tidy(round(value, 9 if abs(value) < 1 else 6)))
