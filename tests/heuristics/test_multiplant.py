import random

import numpy as np
import pytest

import chainsched
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.heuristics.loops.genetic import Chromosome
from chainsched.heuristics.multiplant.decoder import MultiplantDecoder
from chainsched.heuristics.multiplant.fuzzy import last_pushing_turn
from chainsched.heuristics.multiplant.ours.rules import offer_rules
from chainsched.heuristics.multiplant.papers.fuzzy_ga import CROSSOVERS, MUTATIONS
from chainsched.problems.multiplant.indexed import IndexedPlants
from support.cases import case, path, quickly


def plant(capacity, *orders, earliness=0.02, tardiness=0.05):
    """One plant with one resource. An order is its value, due period and load."""
    return chainsched.Multiplant.parse(
        {
            "horizon": len(capacity),
            "rates": {"earliness": earliness, "tardiness": tardiness},
            "plants": {"F": {"R": capacity}},
            "orders": [
                {
                    "name": f"O{n}",
                    "value": value,
                    "due": due,
                    "options": {"F": {"load": {"R": load}}},
                }
                for n, (value, due, load) in enumerate(orders)
            ],
        }
    )


def decode(instance):
    """The last order's decision, and every order's start."""
    decoder = chainsched.decoder(instance)
    order = list(range(decoder.length))
    return decoder.decode(order)[1].decision[-1], [
        row.start for row in decoder.solution(order).orders
    ]


def test_d1_takes_the_due_date():
    assert decode(plant([1] * 5, (10, 3, [1]))) == (1, [3])


def test_d2_goes_early_where_that_is_cheaper():
    assert decode(plant([1] * 5, (10, 3, [1]), (10, 3, [1]))) == (2, [3, 2])


def test_d3_goes_late_where_that_is_cheaper():
    assert decode(plant([1] * 5, (10, 3, [1]), (10, 3, [1]), earliness=0.05, tardiness=0.02)) == (
        3,
        [3, 4],
    )


def test_d4_delays_a_cheap_order_to_go_early():
    """Only period 2 can hold the second order, and the first gives way to period 3."""
    assert decode(plant([0, 2, 1, 1, 1], (1, 2, [1]), (100, 3, [2]))) == (4, [3, 2])


def test_d5_advances_a_cheap_order_to_go_late():
    assert decode(plant([1, 1, 1, 2, 0], (1, 4, [1]), (100, 3, [2]))) == (5, [3, 4])


def test_separators_share_the_orders_as_in_the_paper():
    instance = chainsched.generate("multiplant", orders=8, plants=3, tightness=0.05)
    solution = chainsched.decoder(instance).solution(
        [gene - 1 for gene in (6, 2, 3, 9, 8, 5, 10, 4, 1, 7)]
    )
    assert [row.plant for row in solution.orders] == [
        "F3",
        "F1",
        "F1",
        "F3",
        "F2",
        "F1",
        "F3",
        "F2",
    ]


@pytest.mark.parametrize("crossover", CROSSOVERS)
@pytest.mark.parametrize("mutation", MUTATIONS)
def test_operators_keep_permutations(crossover, mutation):
    random.seed(0)
    for _ in range(50):
        for child in CROSSOVERS[crossover](
            *(Chromosome(random.sample(range(9), 9)) for _ in range(2))
        ):
            assert sorted(MUTATIONS[mutation](child)[0]) == list(range(9))


def test_the_infeasible_case_exits_1_with_its_cause(cli):
    status, out, _ = cli("solve", path("multiplant-infeasible"))
    assert status == 1
    assert "infeasible" in out
    assert 'resource "R1" in plant "F1" (periods 1-13)' in out


def test_an_order_that_fits_nowhere_is_named():
    assert (
        'order "O1" fits nowhere'
        in quickly(plant([2, 2], (1, 1, [1]), (1, 1, [3]))).details["cause"]
    )


def test_multipliers_find_the_periods_that_are_short():
    """There is room in all, but both orders fit only in period 2."""
    result = quickly(plant([1, 3, 1, 1], (5, 2, [3]), (5, 2, [3])))
    assert result.status == "infeasible"
    assert "(period 2)" in result.details["cause"]
    assert result.details["scarce_capacity"] == [{"plant": "F", "resource": "R", "period": 2}]


PACKING = plant([3, 3], *[(5, 1, [2])] * 3)


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_where_only_the_packing_fails_the_missing_capacity_is_given(method):
    """Three loads of 2 fit two periods of 3 in sum, but one period would need 4."""
    result = chainsched.solve(PACKING, method, 60)
    assert result.status == "infeasible"
    assert [row["amount"] for row in result.details["missing_capacity"]] == [1]


@pytest.mark.parametrize("method", ["search", "fuzzy-ga"])
def test_a_heuristic_that_finds_nothing_says_unknown(method):
    result = quickly(PACKING, method)
    assert (result.status, result.objective, result.solution) == ("unknown", None, None)


def test_the_cost_is_split_into_its_parts():
    result = quickly(case("multiplant-small"))
    assert list(result.details["costs"]) == ["earliness", "tardiness", "production", "transport"]
    assert sum(result.details["costs"].values()) == pytest.approx(result.objective)


def test_the_rules_alone_give_the_due_period_to_the_most_valuable_order():
    """The two others go one and two periods early."""
    plants = IndexedPlants(plant([1, 1, 1], (10, 3, [1]), (100, 3, [1]), (50, 3, [1])))
    offer_rules(plants, np.zeros(3), run := Run.begin(Budget(), 0, None))
    assert run.best.objective == pytest.approx(0.02 * (50 + 2 * 10))


def test_the_theorem_ends_pushing_once_the_cheapest_orders_outweigh_the_dearest():
    """Half of 4 + 5 + 6 + 7 is the first such total to reach 10, so three turns may push."""
    assert last_pushing_turn(np.array([10.0, 4, 7, 5, 6, 9])) == 3
    orders = [(10, period, [1]) for period in (4, 5, 2)] + [(10, 3, [2])]
    plants = IndexedPlants(plant([0, 2, 1, 1, 1], *orders))
    unplaced = [MultiplantDecoder(plants, theorem).decode(range(4))[0] for theorem in (False, True)]
    assert unplaced == [0, 1]


@pytest.mark.parametrize(("value", "decision"), [(6, 3), (100, 4)])
def test_an_order_pushes_only_if_it_outweighs_the_total_before_it(value, decision):
    """A value of 6 is above the mean of 3, but only half the total."""
    others = [(3, period, [1]) for period in (5, 6, 7, 2)]
    instance = plant([0, 2, 1, 1, 1, 1, 1, 2], *others, (value, 3, [2]), earliness=0.001)
    assert decode(instance)[0] == decision
