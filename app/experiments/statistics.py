"""Tests on a table of scores with a row for each instance and a column for each method.

Instances are the blocks, as Demšar advises (JMLR 7, 2006): seeds are averaged first, since runs on
one instance are not independent evidence about the methods.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from chainsched.core.numbers import Array

SIGNIFICANCE = 0.05
ENOUGH_INSTANCES = 10  # With fewer, the tests have little power and the report warns.


class Pair(NamedTuple):
    """A positive effect means that the first method is the better one."""

    first: int
    second: int
    wins: int
    ties: int
    losses: int
    p: float
    holm_p: float
    rank_biserial: float


def mean_ranks(table: Array) -> Array:
    ranks: Array = stats.rankdata(table, axis=1).mean(axis=0)
    return ranks


def friedman(table: Array) -> tuple[float, float] | None:
    """The statistic, corrected for ties, and its p. None with under 3 methods or 2 instances."""
    if table.shape[1] < 3 or len(table) < 2:
        return None
    if (table == table[:, :1]).all():
        return 0.0, 1.0
    statistic, p = stats.friedmanchisquare(*table.T)
    return float(statistic), float(p)


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return [float(p) for p in np.minimum(1, adjusted)[np.argsort(order)]]


def pairwise(table: Array) -> list[Pair]:
    """Two-sided Wilcoxon signed-rank tests. Tied instances are dropped, as in Wilcoxon's own."""
    pairs = []
    for first, second in combinations(range(table.shape[1]), 2):
        gains = (table[:, second] - table[:, first]).round(9)
        decided = gains[gains != 0]
        ranks = stats.rankdata(np.abs(decided))
        p = float(stats.wilcoxon(decided).pvalue) if len(decided) > 1 else 1.0
        effect = float(np.sign(decided) @ ranks / ranks.sum()) if len(decided) else 0.0
        counts = (int((gains > 0).sum()), len(gains) - len(decided), int((gains < 0).sum()))
        pairs.append(Pair(first, second, *counts, p, p, effect))
    adjusted = holm([pair.p for pair in pairs])
    return [pair._replace(holm_p=p) for pair, p in zip(pairs, adjusted, strict=True)]


def vargha_delaney(first: Array, second: Array) -> float:
    """A12: the chance that a run of ``first`` beats one of ``second``. Ties count half."""
    return float((np.sign(second - first[:, None]).mean() + 1) / 2)


def critical_difference(methods: int, instances: int) -> float:
    """Nemenyi's: mean ranks that differ by more than this differ significantly."""
    q = stats.studentized_range.ppf(1 - SIGNIFICANCE, methods, np.inf) / math.sqrt(2)
    return float(q * math.sqrt(methods * (methods + 1) / (6 * instances)))
