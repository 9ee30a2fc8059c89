import pytest

import chainsched
from support.cases import ONE_OF_EACH, OPTIMA, case, quickly

CASES = [name for name in OPTIMA if not name.startswith(("paper-omc", "paper-suppliers"))]


# HiGHS needs ten seconds for paper B's orders, which `auto` proves below.
@pytest.mark.parametrize("name", [name for name in CASES if name != "paper-customization"])
def test_exact_proves_the_optimum(name):
    result = chainsched.solve(case(name), "exact", 600)
    assert (result.status, result.objective, result.gap) == (
        "optimal",
        pytest.approx(OPTIMA[name]),
        0,
    )


@pytest.mark.parametrize("name", OPTIMA)
def test_search_finds_the_optimum(name):
    assert quickly(case(name), iterations=60, workers=2).objective == pytest.approx(OPTIMA[name])


@pytest.mark.parametrize(
    "name",
    [
        "paper-omc-p1",
        "paper-omc-p2",
        "paper-suppliers",
        "paper-customization",
        "multiplant-small",
        "negotiation-two-orders",
    ],
)
def test_auto_stops_when_it_has_a_proof(name):
    """The limit is an hour, so a run that did not stop would hang the suite."""
    result = chainsched.solve(case(name), time_limit=3600)
    assert (result.status, result.objective, result.bound) == (
        "optimal",
        OPTIMA[name],
        OPTIMA[name],
    )


@pytest.mark.parametrize("name", [*ONE_OF_EACH, "paper-suppliers", "shop-hybrid-flow-small"])
@pytest.mark.parametrize("method", ["search", "auto", "lns"])
def test_iterations_alone_make_a_run_repeatable(name, method):
    first, second = (quickly(case(name), method, 5, workers=2, seed=3) for _ in range(2))
    assert first.solution == second.solution


@pytest.mark.parametrize("name", ONE_OF_EACH)
@pytest.mark.parametrize("method", ["search", "auto", "lns", "exact"])
def test_a_start_is_never_lost(name, method):
    start = quickly(case(name), iterations=30)
    result = chainsched.solve(case(name), method, 0.01, start=start)
    assert result.objective <= start.objective
    assert result.start_hash == start.solution.fingerprint()
