"""No constant within its range breaks a search, and none is declared in vain."""

import random
import re

import pytest
from pydantic import TypeAdapter

import chainsched
import chainsched.api.rescheduling
from chainsched.core.tuning import ALGORITHMS
from chainsched.problems.registry import PROBLEMS
from support.cases import ROOT, quickly

RULES = {"kind": "flexible", "families": 3, "shifts": 2, "crews": 2, "under_way": 2}
FLOOR = ("floor_annealing", "floor_start", "rough_cut", "rule_search")
SUPPLIERS = ("supplier_search", "balancing", "job_exchange", "load_annealing")
SEARCHES = {
    "floor": (FLOOR, "shop", {"jobs": 8, "cells": 3, "due_dates": 0.3} | RULES),
    "floor's modes": (FLOOR, "shop", {"jobs": 6, "cells": 3, "modes": 0.5, "budgets": 1} | RULES),
    "floor's makespan": (FLOOR, "shop", {"jobs": 6, "cells": 4, "max_wait": 50}),
    "any rules": (["reinsertion"], "shop", {"jobs": 9, "due_dates": 0.3, "blocking": 0.3} | RULES),
    "blocking": (["blocking_search"], "shop", {"jobs": 9, "cells": 5, "blocking": 1}),
    "no wait": (["no_wait_search"], "shop", {"jobs": 9, "cells": 5, "no_wait": True}),
    "hybrid flow": (
        ["flow_search"],
        "shop",
        {"kind": "flow", "jobs": 9, "cells": 5, "machines": 2},
    ),
    "job shop": (["tabu_search"], "shop", {"jobs": 12, "cells": 6}),
    "flow": (["permutation_search"], "shop", {"kind": "flow", "jobs": 8, "cells": 6}),
    "one job order": (
        ["sequence_search", "sequence_annealing", "beam_guide"],
        "shop",
        {"kind": "flow", "jobs": 8, "cells": 4, "permutation": True, "families": 3},
    ),
    "no-wait": (["tour_search"], "shop", {"kind": "flow", "jobs": 8, "cells": 4, "no_wait": True}),
    "just in time": (
        ["just_in_time"],
        "shop",
        {"jobs": 6, "cells": 3, "due_dates": 1, "earliness": 0.5},
    ),
    "customization": (
        ["order_search", "order_start", "order_annealing"],
        "customization",
        {"orders": 8},
    ),
    "multiplant": (["plant_search"], "multiplant", {"orders": 25}),
    "negotiation": (["negotiation_search", "negotiation_baseline"], "negotiation", {"jobs": 8}),
    "flow suppliers": (SUPPLIERS, "suppliers", {"jobs": 6}),
    "suppliers with one job order": (
        ["distributed_search", "sequence_annealing"],
        "suppliers",
        {"jobs": 12, "machines": 1, "permutation": True},
    ),
    "job shop suppliers": (SUPPLIERS, "suppliers", {"jobs": 6, "kind": "job"}),
}
# Each constant is at one end in an even trial, and at the other in the next.
TRIALS = range(4)


@pytest.fixture(autouse=True)
def declared():
    for problem in PROBLEMS:
        chainsched.methods(problem)


def extremes(algorithms, trial):
    rng, given = random.Random(trial // 2), {}
    for algorithm in algorithms:
        for field, kind in ALGORITHMS[algorithm].__annotations__.items():
            end = ("minimum", "maximum")[(rng.randrange(2) + trial) % 2]
            given[f"{algorithm}.{field}"] = TypeAdapter(kind).json_schema()[end]
    return given


@pytest.mark.parametrize("trial", TRIALS)
@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_with_its_constants_at_the_ends_of_their_ranges(name, trial):
    algorithms, problem, sizes = SEARCHES[name]
    given = extremes(algorithms, trial) | {"effort": 0.2}
    result = quickly(chainsched.generate(problem, **sizes), iterations=3, parameters=given)
    assert result.solution is not None


def test_a_machine_looks_again_when_all_in_its_sight_have_gone_elsewhere():
    shop = chainsched.generate("shop", **SEARCHES["floor"][2])
    assert quickly(shop, "dispatch", parameters={"rule_search.longest_look": 1}).solution


@pytest.mark.parametrize("trial", TRIALS)
def test_rescheduling_with_its_constants_at_the_ends_of_their_ranges(trial, caplog):
    shop, given = chainsched.generate("shop", jobs=4, cells=3), extremes(["steadying"], trial)
    earlier = quickly(shop, "dispatch", parameters={"rule": "spt"})
    options = {"method": "search", "iterations": 2, "workers": 1, "parameters": given}
    assert chainsched.reschedule(shop, earlier, 1, **options).objective <= earlier.objective
    assert "steadying" not in caplog.text


def test_every_constant_is_read_near_its_declaration():
    for algorithm, kind in ALGORITHMS.items():
        folder = ROOT / kind.__module__.split(".")[1]
        source = "".join(path.read_text("utf-8") for path in folder.rglob("*.py"))
        assert [name for name in kind._fields if not re.search(rf"\.{name}\b", source)] == [], (
            algorithm
        )
