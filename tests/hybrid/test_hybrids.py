import math

import numpy as np
import pytest

import chainsched
from chainsched.core.run import Run

ASSEMBLY = chainsched.Customization.parse(
    {
        "holding_rate": 0.1,
        "orders": [
            {
                "name": "O",
                "due": 99,
                "tasks": [
                    {"name": "quick", "options": {"X": {"time": 1, "cost": 10}}},
                    {"name": "slow", "options": {"Y": {"time": 5}}},
                    {"name": "join", "after": ["quick", "slow"], "options": {"Z": {"time": 1}}},
                ],
            }
        ],
    }
)


@pytest.mark.parametrize("method", ["exact", "search", "lns", "auto", "ga"])
def test_the_earliest_starts_are_not_optimal(method):
    """Cost 10 and makespan 6. Started at 0, the quick part would also wait 4, at 1 each."""
    result = chainsched.solve(ASSEMBLY, method, iterations=3)
    assert result.objective == 16
    assert next(row.start for row in result.solution.tasks if row.task == "quick") == 4


SEARCHES = {
    "shop": ["search"],
    "suppliers": ["shorten", "balance"],
    "customization": ["search"],
    "multiplant": ["search_with_multipliers"],
    "negotiation": ["search", "offer_baseline"],
}


@pytest.mark.parametrize(
    ("problem", "sizes"),
    [
        ("shop", {"kind": "flexible", "jobs": 10, "machines": 2, "max_release": 40}),
        ("shop", {"kind": "open", "jobs": 6, "cells": 6}),
        ("suppliers", {"jobs": 14, "suppliers": 3, "cells": 3}),
        ("customization", {"orders": 5, "slack": 0.5}),
        ("multiplant", {"orders": 40, "tightness": 0.55}),
        ("negotiation", {"jobs": 30}),
    ],
)
def test_every_neighbourhood_gives_feasible_solutions_and_some_gain(problem, sizes, monkeypatch):
    """The search for a start is switched off, so all gain on a random start is the MILP's."""
    instance = chainsched.generate(problem, **sizes)
    decoder, rng = chainsched.decoder(instance), np.random.default_rng(0)
    start = next(
        filter(None, (decoder.solution(rng.permutation(decoder.length)) for _ in range(100)))
    )
    for name in SEARCHES[problem]:
        monkeypatch.setattr(f"chainsched.hybrid.{problem}.{name}", lambda *_: None)
    verdicts, submit = [], Run.submit
    monkeypatch.setattr(
        Run, "submit", lambda run, solution: verdicts.append(submit(run, solution)) or verdicts[-1]
    )

    result = chainsched.solve(instance, "lns", math.inf, iterations=6, start=start)
    assert all(verdict.feasible for verdict in verdicts)
    assert all(row["solves"] for row in result.details["neighbourhoods"])
    assert result.objective == pytest.approx(min(verdict.objective for verdict in verdicts))
    assert result.objective < verdicts[0].objective


def test_highs_takes_over_where_the_prover_gets_nowhere(monkeypatch):
    """Even times fill two suppliers to an even makespan, but half of their sum of 306 is odd."""
    jobs = [{"name": f"J{n}", "operations": [{"times": {"A": 2 * n}}]} for n in range(1, 18)]
    jobs.append({"name": "flexible", "operations": [{"times": {"B": 1, "A": 200}}]})
    cells = {"A": 1, "B": 1}
    data = {"problem": "suppliers", "suppliers": {"S1": cells, "S2": cells}, "jobs": jobs}
    monkeypatch.setattr("chainsched.bounds.shop.refutation.WORK_PER_ITERATION", 1)
    result = chainsched.solve(data, iterations=200, workers=1)
    assert (result.status, result.objective) == ("optimal", 154)
    assert result.details["bound_source"] == "HiGHS"
