"""The fraction that a floating-point number stands for."""

import functools
import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

# Spreadsheets keep 15 digits, so a number is known to about this share of itself.
_PRECISION = 1e-14
_DIVISORS = tuple(divisor for divisor in range(3, 100, 2) if divisor % 5)
_SECONDS_AN_HOUR = 3600


@functools.lru_cache(maxsize=2**16)
def meant(value: float) -> Fraction:
    """The short decimal, or short decimal over a small divisor, that agrees to 15 digits.

    So 0.30000000000000004 is 3/10 and 0.333333333333333 is 1/3. Any other number is itself.
    """
    if isinstance(value, int):
        return Fraction(value)
    rounded = Decimal(f"{value:.15g}")
    digits, decimals = _shape(rounded)
    if digits <= 12 or (decimals <= 6 and (digits < 15 or float(rounded) == value)):
        return Fraction(rounded)
    shift = max(2, 7 - rounded.adjusted())
    shifted = float(Decimal(value).scaleb(shift))
    for divisor in _DIVISORS:
        doubt = _PRECISION * shifted * divisor
        if doubt * divisor > 0.1:  # Any number would be this close to some such fraction.
            break
        if abs(shifted * divisor - (whole := round(shifted * divisor))) <= doubt:
            return Fraction(whole, divisor * 10**shift)
    return Fraction(str(value))


@functools.lru_cache(maxsize=2**16)
def measured(value: float) -> Fraction:
    """A time or a load. Beyond `meant`, this undoes two habits of spreadsheets.

    They save 20/60 as 0.333333333, and differences of dates carry dust from the tenth decimal.
    """
    exact = meant(value)
    if exact.denominator < 10**6:
        return exact
    written = Decimal(str(value))
    digits, decimals = _shape(written)
    seconds = Fraction(round(exact * _SECONDS_AN_HOUR), _SECONDS_AN_HOUR)
    if digits > 12:
        dust = min(5e-10, 1e-8 * value)
        near = (seconds, round(exact, 6))
        return next((simple for simple in near if abs(simple - exact) <= dust), exact)
    cut_short = (digits >= 8 and decimals >= 9) or (digits >= 10 and decimals >= 7)
    return seconds if cut_short and round(seconds, decimals) == exact else exact


def _shape(number: Decimal) -> tuple[int, int]:
    """The count of significant digits, and of decimals."""
    _, digits, exponent = number.as_tuple()
    return len(digits), -int(exponent)


def common_step(parts: Iterable[Fraction]) -> Fraction:
    """The largest number of which every part is a multiple, or 0 if all are 0."""
    numerator, denominator = 0, 1
    for part in parts:
        numerator = math.gcd(numerator, part.numerator)
        denominator = math.lcm(denominator, part.denominator)
    return Fraction(numerator, denominator)


def step_of(values: Iterable[float]) -> Fraction:
    return common_step(map(meant, set(values)))
