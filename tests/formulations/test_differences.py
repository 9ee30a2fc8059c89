from fractions import Fraction

from chainsched.formulations.differences import ORIGIN, Arc, best_timing


def test_only_the_arcs_that_force_the_cost_are_blamed():
    """Holding b for c costs more than nothing, so b waits until just before c, which a fixes."""
    arcs = [
        Arc(ORIGIN, "a", 0),
        Arc(ORIGIN, "b", 0),
        Arc("a", "c", 5, ["a before c"]),
        Arc("b", "c", 2, ["b before c"]),
        Arc("a", "b", 1, ["a before b"]),
    ]
    times, decisions = best_timing(arcs, {"b": Fraction(-1), "c": Fraction(2)})
    assert times == {ORIGIN: 0, "a": 0, "b": 3, "c": 5}
    assert decisions == ["a before c", "b before c"]


def test_a_cycle_has_no_timing():
    arcs = [Arc(ORIGIN, "a", 0, ["free"]), Arc("a", "b", 1, ["out"]), Arc("b", "a", 0, ["back"])]
    times, decisions = best_timing(arcs, {"b": Fraction(1)})
    assert (times, sorted(decisions)) == (None, ["back", "out"])


def test_only_a_cycle_of_positive_length_has_no_timing():
    """Going round until a limit is passed would take for ever."""
    arcs = [Arc(ORIGIN, "a", 0), Arc("a", ORIGIN, -(10**18)), Arc("a", "b", 5, ["least"])]
    assert best_timing([*arcs, Arc("b", "a", -5)], {}).times == {ORIGIN: 0, "a": 0, "b": 5}
    times, decisions = best_timing([*arcs, Arc("b", "a", -4, ["most"])], {})
    assert (times, sorted(decisions)) == (None, ["least", "most"])
