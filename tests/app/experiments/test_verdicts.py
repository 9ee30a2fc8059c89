"""With n pairs that all point one way, Wilcoxon's two-sided p is 2 / 2**n."""

import math

from chainsched.experiments.papers.verdicts import Verdict, lower, mostly

LOW, HIGH = [1, 2, 3, 4, 5, 6], [11, 13, 15, 17, 19, math.inf]


def test_a_claim_holds_or_is_not_reproduced_only_beyond_chance():
    assert lower((LOW, HIGH), paired=True) == (Verdict.HELD, "p = 0.031")
    assert lower((HIGH, LOW), paired=True)[0] == Verdict.NOT_REPRODUCED
    assert lower((LOW[:5], HIGH[:5]), paired=True) == (Verdict.INCONCLUSIVE, "p = 0.062")


def test_every_link_of_an_order_must_hold_after_holms_correction():
    assert lower((LOW, HIGH), (LOW, HIGH), paired=True) == (
        Verdict.INCONCLUSIVE,
        "p = 0.062, 0.062",
    )
    assert lower((LOW, HIGH), (LOW, HIGH))[0] == Verdict.HELD
    assert lower((LOW, HIGH), (LOW, LOW))[0] == Verdict.INCONCLUSIVE
    assert lower((LOW, HIGH), (HIGH, LOW))[0] == Verdict.NOT_REPRODUCED


def test_an_empty_or_even_sample_decides_nothing():
    assert {lower(([], LOW))[0], lower(([1, 1], [1, 1]))[0], mostly(3, 6)[0]} == {
        Verdict.INCONCLUSIVE
    }
    assert [mostly(6, 6)[0], mostly(0, 6)[0]] == [Verdict.HELD, Verdict.NOT_REPRODUCED]
