"""Each expected value is worked out by hand in its test."""

import math

import numpy as np
import pytest

from chainsched.experiments import statistics
from chainsched.experiments.results import Reference


def test_friedman_with_a_tie():
    """Rank sums 4.5, 8.5, 11: 12 / 48 * 213.5 - 48 = 5.375, over 1 - 6 / 96 for the tie."""
    table = np.array([[1, 2, 3], [1, 3, 2], [1, 2, 3], [5, 5, 9]])
    statistic = 5.375 / (1 - 6 / 96)
    assert statistics.mean_ranks(table).tolist() == [1.125, 2.125, 2.75]
    assert statistics.friedman(table) == pytest.approx((statistic, math.exp(-statistic / 2)))


def test_wilcoxon_drops_ties():
    """Gains 1, -2, 3, 4, 5, 6: 3 of the 64 sign patterns have a rank sum of 2 or less."""
    (pair,) = statistics.pairwise(np.array([[0, gain] for gain in (1, -2, 3, 4, 5, 6, 0)], float))
    assert (pair.wins, pair.ties, pair.losses) == (5, 1, 1)
    assert (pair.p, pair.rank_biserial) == pytest.approx((2 * 3 / 64, (19 - 2) / 21))


def test_identical_methods_show_no_difference():
    table = np.zeros((5, 3))
    assert statistics.friedman(table) == (0, 1)
    assert {(pair.holm_p, pair.rank_biserial) for pair in statistics.pairwise(table)} == {(1, 0)}


def test_holm():
    """0.005 * 4, 0.01 * 3, 0.03 * 2, and 0.04 raised to the one before it."""
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_a12_counts_a_tie_as_half():
    assert statistics.vargha_delaney(np.array([1, 2]), np.array([2, 3])) == 3.5 / 4


def test_the_critical_difference():
    """Nemenyi's tabulated q for 4 methods is 2.569."""
    assert statistics.critical_difference(4, 14) == pytest.approx(
        2.569 * math.sqrt(20 / 84), abs=1e-3
    )


def test_deviations_from_an_optimum_of_0():
    assert [Reference(0, "optimum").deviation(objective) for objective in (0, 3, None)] == [
        0,
        None,
        None,
    ]
    assert Reference(200, "optimum").deviation(210) == 5
