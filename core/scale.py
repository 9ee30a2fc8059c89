"""Times and loads as whole ticks. Solvers, bounds and checkers all read numbers through this."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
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
    resolution: float = 0.0
    """Otherwise, the most that rounding changes a value by."""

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
            return Scale(1, 10**decimals, False, 10.0**-decimals)
        return Scale(tick.numerator, tick.denominator)

    def aligned(self, periods: Iterable[float], values: Iterable[float], total: float) -> "Scale":
        """A scale about as fine as this rounding one, whose tick divides as many values as it can.

        The ``periods`` come first, since their rounding would add up, and then the simplest values.
        """
        denominators = {measured(value).denominator for value in set(values)}
        denominators |= {10**decimals for decimals in range(len(str(self.denominator)))}
        simplest = (Fraction(1, denominator) for denominator in sorted(denominators))
        tick, finest = Fraction(0), min(self.step, Fraction(total) / MAX_TICKS)
        for part in (*map(measured, periods), *simplest):
            if part >= finest and (finer := common_step((tick, part))) >= finest:
                tick = finer
        tick /= max(1, tick // self.step)
        return Scale(tick.numerator, tick.denominator, False, float(max(tick, self.step)))

    def position(self, value: float) -> Fraction:
        """An instance's number in ticks, where it need not be a whole number of them."""
        return self._read(value) / self.step

    def ticks(self, value: float) -> int:
        """An instance's time or load. Rounding, where there is any, can only lower the optimum."""
        read = self._read(value)
        return read.numerator * self.denominator // (read.denominator * self.numerator)

    def duration(self, value: float) -> int:
        """An operation's time. One of no time follows other rules, so none is rounded to that."""
        return self.ticks(value) or int(value > 0)

    def ticks_up(self, value: float) -> int:
        """An instance's due date or capacity, likewise."""
        read = self._read(value)
        return -(-read.numerator * self.denominator // (read.denominator * self.numerator))

    def _read(self, value: float) -> Fraction:
        if value < 0:
            return -self._read(-value)
        read = measured(value)
        if self.exact or not read % self.step:
            return read
        # A time from an earlier solution is a whole tick, as nearly as a float can say.
        return whole * self.step if self.units(whole := self.nearest(value)) == value else read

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
        return floating + (min(_FORGIVEN, self.tick / 10) if self.exact else 2 * self.resolution)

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
