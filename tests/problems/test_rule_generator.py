import numpy as np
import pytest

import chainsched
from chainsched.problems.shop.generator import ShopSizes, generate_with_witness
from chainsched.problems.tasks.features import RULES

FLOOR = {"due_dates": 1, "families": 3, "shifts": 2, "hour": 10, "downtime": 3, "unbroken": 0.3}
FLOOR |= {"max_wait": 5, "assemblies": 0.2, "crews": 2, "under_way": 3, "max_release": 200}
EVERY_RULE = {"modes": 0.3, "outside_work": 0.2, "budgets": 2, "costs": 1, "crew_hours": 9}
EVERY_RULE |= {"absences": 2, "earliness": 0.5, "blocking": 0.3, "no_wait": True, "pins": 0.2}
EVERY_RULE |= {"longest_waits": 0.3, "step_releases": 0.2, "deadlines": 0.5, "links": 0.5}
ONE_ORDER = {"kind": "flow", "machines": 1, "permutation": True, "outside_work": 0}


def drawn(seed, **sizes):
    """A shop, and its witness with each row in the first mode of its cell."""
    shop, witness = generate_with_witness(ShopSizes.parse(sizes), np.random.default_rng(seed))
    jobs, rows = {job.name: job for job in shop.jobs}, witness.to_dict()["operations"]
    for row in rows:
        if cells := [mode.cell for mode in jobs[row["job"]].operations[row["step"] - 1].modes]:
            row["mode"] = cells.index(row["cell"]) + 1
    return shop, rows


@pytest.mark.parametrize("seed", range(24))
def test_a_shop_with_any_mix_of_rules_has_a_schedule(seed):
    rng = np.random.default_rng(seed)
    needed = ("crews", "due_dates", "modes", "deadlines")
    sizes = {k: v for k, v in (FLOOR | EVERY_RULE).items() if k in needed or rng.random() < 0.6}
    sizes |= [ONE_ORDER, {"kind": "flexible", "machines": 2}, {"blocking": 1}][seed % 3]
    shop, rows = drawn(seed, jobs=12, cells=3, slack=seed % 2, **sizes)
    assert not chainsched.verify(shop, rows).violations


def test_the_sizes_reach_every_rule():
    shop = chainsched.generate("shop", jobs=12, **FLOOR | EVERY_RULE | ONE_ORDER)
    assert shop.features().keys() >= set(RULES)


def test_without_shifts_no_job_of_a_no_wait_shop_may_wait():
    shop = chainsched.generate("shop", jobs=30, cells=12, no_wait=True, families=3, crews=1)
    assert {shop.max_wait_after(step) for job in shop.jobs for step in job.operations} == {0}


def test_without_slack_the_witness_just_meets_its_deadlines():
    shop, rows = drawn(0, deadlines=1, slack=0)
    ends = {row["job"]: row["end"] for row in rows if row["step"] == 5}
    assert {job.name: job.deadline for job in shop.jobs} == ends


def test_a_budget_is_too_small_for_all_modes_that_use_it():
    shop = chainsched.generate("shop", outside_work=1, budgets=1)
    outside = [step.modes[-1] for job in shop.jobs for step in job.operations]
    assert {mode.cell for mode in outside} == {None}
    assert 0 < shop.budgets["B1"] < sum(mode.uses["B1"] for mode in outside) / 2


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({"budgets": 1}, "budgets needs modes or outside_work"),
        ({"crew_hours": 8}, "crew_hours needs crews"),
        ({"earliness": 1}, "earliness needs due_dates"),
        ({"permutation": True}, "permutation needs the kind flow"),
        ({"kind": "open", "deadlines": 1}, "the kind open does not take deadlines"),
    ],
)
def test_a_size_that_could_have_no_effect_is_refused(sizes, message):
    with pytest.raises(chainsched.InputError, match=message):
        chainsched.generate("shop", **sizes)
