"""Each general method on the further rules: the known cases, and random mixes."""

import math
from fractions import Fraction

import pytest

import chainsched
from support.cases import case, quickly
from support.methods import runnable
from support.rules import RULE_OPTIMA, assert_optimal, enumerated, in_unit, ruled

ITERATIONS = {"auto": 200, "exact": 10_000, "refute": 1000, "cpsat": 1000, "search": 10}
METHODS = [name for name in ITERATIONS if name in runnable("shop")]
SEEDS = range(36)


def solved(shop, method):
    return quickly(shop, method, ITERATIONS[method])


@pytest.mark.parametrize("name", RULE_OPTIMA)
@pytest.mark.parametrize("method", METHODS)
def test_a_case_is_solved_at_its_optimum(method, name):
    result = solved(case(f"rules/{name}"), method)
    if RULE_OPTIMA[name] == math.inf:
        assert result.solution is None
        assert method == "search" or result.status == "infeasible"
    else:
        assert result.objective == RULE_OPTIMA[name]
        assert method == "search" or result.status == "optimal"


@pytest.mark.parametrize("method", METHODS)
def test_the_optimum_of_a_mix_is_found(method):
    for seed in SEEDS:
        result = solved(chainsched.Shop.parse(data := ruled(seed)), method)
        assert_optimal(result, data, enumerated(seed))
        assert method == "search" or result.status in ("optimal", "infeasible"), seed


@pytest.mark.parametrize("method", METHODS)
def test_no_claim_is_false_in_awkward_units(method):
    units = Fraction(1, 3), Fraction("0.3718281828468"), 10**8 + 7, Fraction(7, 10**4)
    for seed, unit in zip(SEEDS, units * 3, strict=False):
        best = enumerated(seed) * unit
        result = solved(chainsched.Shop.parse(in_unit(ruled(seed), unit)), method)
        if best < math.inf:
            assert not {"refuted_bounds", "solver_error"} & set(result.details)
            assert result.bound <= best * (1 + 1e-9) + 1e-6, seed
            assert result.status != "optimal" or result.objective <= best * (1 + 1e-9) + 1e-6
