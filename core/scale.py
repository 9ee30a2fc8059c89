"""Times and loads as whole ticks. Solvers, bounds and checkers all read numbers through this."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from chainsched.core.errors import InputError
from chainsched.core.fractions import common_step, measured

MAX_TICKS = 2**53

_DECIMALS, _FEWEST_DECIMALS = 9, 7
# Kernels pack a job's number beside a time, so a tick finer than nine decimals must leave room.
_FINE_TICKS = 2**46
# Other programs commonly write six decimals, or solve to this tolerance.
_FORGIVEN = 1e-6


@dataclass(frozen=True)
class Scale:
    """Converts between the user's units and whole ticks of ``numerator / denominator`` each."""

    numerator: int = 1
    denominator: int = 1
    exact: bool = True
    """Whether the tick divides every value that the scale was fitted to."""

    @staticmethod
    def fitting(values: Iterable[float], total: float) -> "Scale":
        """The largest tick that divides every value, if sums up to ``total`` can be counted in it.

        Otherwise the values are rounded, to nine decimals or to ten digits of the largest.
        """
        distinct = set(values)
        if not any(distinct):
            return Scale()
        decimals = _DECIMALS + max(0, -math.floor(math.log10(max(distinct))))
        if not (tick := _dividing(distinct, total, decimals)):
            while total * 10**decimals > MAX_TICKS and decimals > _FEWEST_DECIMALS:
                decimals -= 1
            return Scale(1, 10**decimals, exact=False)
        return Scale(tick.numerator, tick.denominator)

    def position(self, value: float) -> Fraction:
        """An instance's number in ticks, where it need not be a whole number of them."""
        return self._read(value) / self.step

    def ticks(self, value: float) -> int:
        """An instance's time or load. Rounding, where there is any, can only lower the optimum."""
        read = self._read(value)
        return read.numerator * self.denominator // (read.denominator * self.numerator)

    def ticks_up(self, value: float) -> int:
        """An instance's due date or capacity, likewise."""
        read = self._read(value)
        return -(-read.numerator * self.denominator // (read.denominator * self.numerator))

    def _read(self, value: float) -> Fraction:
        if value < 0:
            return -self._read(-value)
        return measured(value) if self.exact else Fraction(Decimal(f"{value:.15g}"))

    def nearest(self, value: float) -> int:
        """A computed time, such as a makespan, in ticks."""
        return round(Fraction(value) / self.step)

    def units(self, ticks: float) -> float:
        """``ticks`` in the user's units, as an int where that is exact."""
        if isinstance(ticks, float) and not ticks.is_integer():
            return ticks * self.tick
        scaled = int(ticks) * self.numerator
        whole, rest = divmod(scaled, self.denominator)
        return scaled / self.denominator if rest else whole

    @property
    def step(self) -> Fraction:
        return Fraction(self.numerator, self.denominator)

    @property
    def tick(self) -> float:
        return self.numerator / self.denominator

    def require_countable(self, total: float, place: str) -> None:
        if self.nearest(total) > MAX_TICKS:
            raise InputError(
                f"the values add up to {total:.3g}, too much to count exactly with so many "
                "decimals; round them or use a larger unit",
                place,
            )

    def tolerance(self, magnitude: float) -> float:
        """What a checker forgives in times up to ``magnitude``: other programs' rounding."""
        floating = 4 * math.ulp(magnitude)
        if self.denominator == 1:
            floating = min(floating, self.tick / 4)
        return floating + (min(_FORGIVEN, self.tick / 10) if self.exact else 2 * self.tick)

    def snapped(self, time: float, rows: int) -> float:
        """A solution's time in ticks: whole, if only rounding keeps it from being so.

        What is forgiven in each of ``rows`` may add up, but must not make a solution look cheaper.
        """
        if isinstance(time, int) and self.numerator == 1:
            return time * self.denominator
        above, below = time.as_integer_ratio()
        whole, rest = divmod(above * self.denominator, below := below * self.numerator)
        part, forgiven = rest / below, self.tolerance(abs(time)) / self.tick
        if part <= min(0.5, forgiven):
            return whole
        return whole + (1 if 1 - part <= max(forgiven, min(0.25, rows * forgiven)) else part)


def _dividing(values: set[float], total: float, decimals: int) -> Fraction | None:
    tick = Fraction(math.gcd(*(value for value in values if isinstance(value, int))))
    for value in values:
        if not isinstance(value, int):
            tick = common_step((tick, measured(value)))
            if tick.denominator > 10**decimals and total > _FINE_TICKS * tick:
                return None
    return tick
