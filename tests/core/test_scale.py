import math
from fractions import Fraction

import pytest

from chainsched.core.fractions import meant, measured
from chainsched.core.scale import Scale


@pytest.mark.parametrize(
    ("written", "fraction"),
    [
        (0.1 + 0.2, "3/10"),
        (20 / 60, "1/3"),
        (0.333333333333333, "1/3"),
        (1.33333333333333, "4/3"),
        (1 / 7, "1/7"),
        (7 / 1440, "7/1440"),
        (1.2347 / 60, "12347/600000"),
        (1e9 + 1 / 60, "60000000001/60"),
        (1e-7, "1/10000000"),
        (1.9999995, "3999999/2000000"),
        (0.333333, "333333/1000000"),
        (1000000000.1234, "10000000001234/10000"),
    ],
)
def test_a_float_stands_for_the_simple_fraction_beside_it(written, fraction):
    assert meant(written) == measured(written) == Fraction(fraction)


@pytest.mark.parametrize(
    ("written", "fraction"),
    [
        (0.666666667, "2/3"),
        (12.01666667, "721/60"),
        (100.1 - 100, "1/10"),
        ((45000.5 - (45000.5 - 20 / 1440)) * 24, "1/3"),
        (0.333333334, "333333334/1000000000"),
        (1.9999999995, "19999999995/10000000000"),
    ],
)
def test_times_are_read_as_a_spreadsheet_meant_them(written, fraction):
    assert measured(written) == Fraction(fraction)


def test_decimal_times_become_exact_ticks():
    scale = Scale.fitting([157.5, 0.1 + 0.2, 0], 158)
    assert (scale.tick, scale.ticks(157.5), scale.ticks(0.1 + 0.2)) == (0.3, 525, 1)
    assert (scale.units(525), scale.units(10)) == (157.5, 3)


def test_what_cannot_be_counted_is_rounded_to_the_safe_side():
    scale = Scale.fitting([math.pi, 2 / 3], 4)
    assert (scale.exact, scale.tick) == (False, 1e-9)
    assert (scale.ticks(2 / 3), scale.ticks_up(2 / 3)) == (666_666_666, 666_666_667)


def test_small_times_keep_ten_digits():
    assert Scale.fitting([math.pi * 1e-9, 1e-10], 4e-9).ticks(math.pi * 1e-9) == 3_141_592_653
