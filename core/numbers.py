"""Decimal quantities as exact integers, and numbers as people read them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from numpy.typing import NDArray

from chainsched.core.errors import InputError

Array = NDArray[Any]

DECIMALS = 9
_UNIT = 1_000_000_000
MAX_TICKS = 2**53


def _billionths(value: float) -> int:
    if isinstance(value, int):
        return value * _UNIT
    return round(Decimal(repr(float(value))).scaleb(DECIMALS))


@dataclass(frozen=True)
class Scale:
    """Converts between the user's units and whole ticks of ``numerator / denominator`` each."""

    numerator: int = 1
    denominator: int = 1

    @staticmethod
    def fitting(values: Iterable[float]) -> "Scale":
        """The largest tick that divides every value, read to nine decimals."""
        tick = math.gcd(*map(_billionths, set(values))) or _UNIT
        common = math.gcd(tick, _UNIT)
        return Scale(tick // common, _UNIT // common)

    def ticks(self, value: float) -> int:
        """The nearest whole number of ticks: exact for the values that the scale was fitted to."""
        divisor = self.numerator * _UNIT
        return (2 * _billionths(value) * self.denominator + divisor) // (2 * divisor)

    def units(self, ticks: int) -> float:
        """``ticks`` in the user's units, as an int where that is exact."""
        scaled = int(ticks) * self.numerator
        whole, rest = divmod(scaled, self.denominator)
        return scaled / self.denominator if rest else whole

    @property
    def tick(self) -> float:
        return self.numerator / self.denominator

    def require_countable(self, total: float, place: str) -> None:
        if self.ticks(total) > MAX_TICKS:
            raise InputError(
                f"the values add up to {total:.3g}, too much to count exactly with so many "
                "decimals; round them or use a larger unit",
                place,
            )

    def tolerance(self, magnitude: float) -> float:
        """What a checker forgives in times up to ``magnitude``: other programs' rounding."""
        return max(2e-9, min(1e-6, self.tick / 10)) + 4 * math.ulp(magnitude)


def round_up(bound: float, step: float) -> float:
    """``bound``, raised to a multiple of ``step`` where rounding cannot make that unsafe."""
    if step < 1e-5 or not math.isfinite(bound):
        return bound
    return max(bound, math.ceil((bound - 1e-9 * abs(bound)) / step - 1e-3) * step)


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
    return str(tidy(round(value, DECIMALS if abs(value) < 1 else 6)))
