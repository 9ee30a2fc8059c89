import math
from fractions import Fraction
from types import SimpleNamespace

from chainsched.core import clock
from chainsched.core.budget import Budget
from chainsched.core.incumbent import Incumbent, relative_gap
from chainsched.core.numbers import round_up


def test_a_bound_is_not_rounded_up_for_floating_point_dust():
    assert round_up(10.0000000000001, Fraction(1)) == 10
    assert round_up(10.2, Fraction(1, 2)) == 10.5
    assert round_up(59.999998, Fraction(1)) == 60


def test_a_gap_of_one_tick_stays_open_however_long_the_schedule():
    best = Incumbent(lambda: 0.0, Fraction(1))
    best.offer(2**52 + 1, lambda: "solution")
    best.raise_bound(2**52, "sound")
    assert (best.bound, best.closed) == (2**52, False)


def test_a_bound_above_a_solution_is_dropped_with_its_source():
    best = Incumbent(lambda: 0.0)
    best.raise_bound(5, "sound")
    best.raise_bound(12, "faulty")
    best.offer(10, lambda: "solution")
    best.raise_bound(9, "faulty")
    assert (best.bound, best.closed, best.refuted) == (5, False, {"faulty"})


def test_a_solution_overrules_a_claim_of_infeasibility():
    best = Incumbent(lambda: 0.0)
    best.infeasibility = "presolve says so"
    best.offer(10, lambda: "solution")
    assert not best.closed


def test_the_gap_is_zero_where_both_are_zero():
    assert (relative_gap(0, 0), relative_gap(200, 150)) == (0, 0.25)


def test_a_phase_ends_with_the_whole_but_not_the_other_way():
    whole = Budget(iterations=10)
    first, second = whole.part(0.3), whole.part()
    first.cancel()
    assert (first.iterations, first.time_limit, whole.cancelled) == (3, math.inf, False)
    whole.cancel()
    assert second.exhausted()


def test_the_clock_stands_still_while_paused():
    clock.pause()
    try:
        assert clock.now() == clock.now()
    finally:
        clock.resume()


def test_loading_is_charged_up_to_the_allowance_and_compiling_never(monkeypatch):
    moments = [0.0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: moments[0]))
    monkeypatch.setattr(clock, "_paused_total", 0.0)

    def charged(seconds, compiling=False):
        began = clock.now()
        clock.pause()
        if compiling:
            clock.note_compilation()
        moments[0] += seconds
        clock.resume()
        return clock.now() - began

    with clock.charging_for_loading(3):
        assert [charged(9, compiling=True), charged(2), charged(2), charged(2)] == [0, 2, 1, 0]
    assert charged(1) == 0
