"""Verdicts on a paper's claims. One about random runs is decided by a test."""

from collections.abc import Sequence
from enum import Enum

import numpy as np
from scipy import stats

from chainsched.experiments.statistics import SIGNIFICANCE, holm

Sample = Sequence[float]


class Verdict(Enum):
    HELD = "held"
    FAILED = "did not hold"
    """Only where nothing rests on what we had to decide."""
    NOT_REPRODUCED = "not reproduced"
    """A test favours the opposite, in our reconstruction."""
    INCONCLUSIVE = "inconclusive"
    UNTESTABLE = "cannot be tested"


def of_fact(true: bool) -> Verdict:
    return Verdict.HELD if true else Verdict.FAILED


def lower(*pairs: tuple[Sample, Sample], paired: bool = False) -> tuple[Verdict, str]:
    """Whether in every pair the first sample is the lower, and each p after Holm's correction.

    The tests are two-sided: Wilcoxon's on paired samples, and otherwise Mann and Whitney's.
    """
    leads, p_values = zip(*((_paired if paired else _apart)(*pair) for pair in pairs), strict=True)
    adjusted = holm(p_values)
    signs = {np.sign(lead) * (p < SIGNIFICANCE) for lead, p in zip(leads, adjusted, strict=True)}
    return _decided(signs), "p = " + ", ".join(f"{p:.2g}" for p in adjusted)


def mostly(successes: int, trials: int) -> tuple[Verdict, str]:
    """Whether it succeeds more often than not, by the binomial test."""
    p = stats.binomtest(successes, trials).pvalue if trials else 1.0
    return _decided({np.sign(2 * successes - trials) * (p < SIGNIFICANCE)}), f"p = {p:.2g}"


def _decided(signs: set[float]) -> Verdict:
    if -1 in signs:
        return Verdict.NOT_REPRODUCED
    return Verdict.HELD if signs == {1} else Verdict.INCONCLUSIVE


def _paired(first: Sample, second: Sample) -> tuple[float, float]:
    gains = np.array([b - a for a, b in zip(first, second, strict=True) if a != b]).round(9)
    gains = np.nan_to_num(gains[gains != 0])
    if len(gains) < 2:
        return 0.0, 1.0
    return float(np.sign(gains) @ stats.rankdata(abs(gains))), float(stats.wilcoxon(gains).pvalue)


def _apart(first: Sample, second: Sample) -> tuple[float, float]:
    if not (first and second) or len({*first, *second}) == 1:
        return 0.0, 1.0
    wins, p = stats.mannwhitneyu(first, second)
    return len(first) * len(second) / 2 - float(wins), float(p)
