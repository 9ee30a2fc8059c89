"""The prover as a neighbourhood search."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import chainsched
from chainsched.bounds.shop.conflicts import ProverTuning, Verdict
from chainsched.bounds.shop.prover import Prover
from chainsched.bounds.shop.refutation import encode
from chainsched.bounds.shop.subject import FloorSubject
from chainsched.core.errors import ModelTooLargeError
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.tasks.timetable import Timetable
from support.cases import case, quickly
from support.floors import as_shop, floors, optimum
from support.rules import RULE_OPTIMA, ruled


@pytest.mark.parametrize("method", ["refute", "refute-lns"])
@given(data=floors())
def test_it_ends_with_the_proven_optimum_of_a_tiny_floor(method, data):
    result, best = quickly(as_shop(data), method, 30), optimum(data)
    expected = ("optimal", pytest.approx(best)) if best < math.inf else ("infeasible", None)
    assert (result.status, result.objective) == expected


@given(floors(), st.randoms())
def test_a_part_holds_its_own_schedule_and_keeps_the_others_machines_and_order(data, rng):
    assume(optimum(data) < math.inf and (floor := IndexedFloor(as_shop(data))).free)
    assume((subject := FloorSubject(floor)).step)
    current, encoding = subject.to_timetable(subject.first_solution()), encode(subject)
    free, prover = rng.sample(floor.free, 1), Prover(encoding, 2, ProverTuning())
    prover.aim(round(subject.cost(current) / subject.step), encoding.keeping(current, free))
    assert prover.advance(1e9) == Verdict.FEASIBLE
    found = prover.schedule()
    kept = np.array([op for op in floor.free if op not in free and floor.shortest[op]], int)
    assert (found.machine[kept] == current.machine[kept]).all()
    orders = [np.lexsort((table.start[kept], table.machine[kept])) for table in (found, current)]
    assert (orders[0] == orders[1]).all()


def test_it_improves_a_start_repeatably():
    shop = chainsched.generate("shop", jobs=15, cells=6, due_dates=0.3)
    start = quickly(shop, "dispatch")
    first, second = (quickly(shop, "refute-lns", 3, start=start, workers=2) for _ in range(2))
    assert first.solution == second.solution
    assert first.objective < start.objective
    assert first.details["parts"] == 30


@pytest.mark.parametrize("method", ["refute", "refute-lns"])
def test_a_floor_beyond_the_prover_gets_a_schedule_and_the_reason(method):
    data = chainsched.generate("shop", jobs=80, cells=2, families=4).to_dict()
    result = quickly(chainsched.Shop.parse(data | {"objective": {"setup_time": 1}}), method)
    assert result.status == "feasible"
    assert "clauses for the set-ups" in result.details["unproven"]


@pytest.mark.parametrize(("jobs", "used"), [(10, True), (40, False)])
def test_a_short_first_run_compiles_the_prover_only_for_a_small_floor(jobs, used, monkeypatch):
    monkeypatch.setattr("chainsched.kernels.ahead.Call.is_compiled", lambda _: False)
    shop, started = chainsched.generate("shop", jobs=jobs, cells=8, due_dates=0.1), []

    def start(*_):
        started.append(True)
        raise ModelTooLargeError("it need go no further")

    monkeypatch.setattr("chainsched.hybrid.refuting.compiling_ahead", start)
    chainsched.solve(shop, time_limit=1, workers=1)
    assert bool(started) == used


@pytest.mark.parametrize("rules", [None, ("modes", "crew_hours", "shifts", "setups")])
def test_under_the_further_rules_too_a_part_holds_its_own_schedule_and_keeps_the_modes(rules):
    for seed in range(12):
        shop = chainsched.Shop.parse(ruled(seed, rules))
        if (solution := quickly(shop, "refute", 30).solution) is None:
            continue
        subject = FloorSubject(floor := IndexedFloor(shop))
        current, encoding = subject.to_timetable(solution), encode(subject)
        prover, (free, *kept) = Prover(encoding, 2, ProverTuning()), floor.free
        part = encoding.keeping(current, [free]), encoding.chained(current, [free])
        prover.aim(subject.steps(subject.cost(current)), *part)
        assert prover.advance(1e9) == Verdict.FEASIBLE
        if floor.has_modes:
            assert (prover.schedule().mode[kept] == current.mode[kept]).all()


def test_activities_that_share_a_crew_keep_their_order_and_not_their_times():
    """Any two of the four fit side by side. Three keep their turns, each of 2, and so end by 6."""
    mode = {"time": 2, "needs": {"men": 1}}
    jobs = [{"name": name, "operations": [{"modes": [mode]}]} for name in "abcd"]
    subject = FloorSubject(IndexedFloor(as_shop({"cells": {}, "crews": {"men": 2}, "jobs": jobs})))
    encoding, start = encode(subject), np.array([2, 1, 0, 5]) * 3
    current = Timetable(np.arange(4), start, start + 1, np.zeros(4, int))
    prover, least = Prover(encoding, 2, ProverTuning()), subject.steps(6)
    for trial, verdict in ((least - 1, Verdict.REFUTED), (least, Verdict.FEASIBLE)):
        prover.aim(trial, encoding.keeping(current, [3]), encoding.chained(current, [3]))
        assert prover.advance(1e9) == verdict
    assert prover.schedule().start[:3].tolist() == [2, 1, 0]


@pytest.mark.parametrize(("deadline", "status"), [(5, "optimal"), (4, "infeasible")])
def test_auto_turns_to_the_prover_when_the_search_has_no_schedule(deadline, status, monkeypatch):
    monkeypatch.setattr("chainsched.hybrid.floor.search", lambda *_: None)
    monkeypatch.setattr("chainsched.hybrid.refuting._worth_compiling", lambda *_: False)
    monkeypatch.setattr("chainsched.kernels.ahead.Call.is_compiled", lambda _: False)
    steps = [{"times": {"A": 2}}], [{"times": {"A": 3}}]
    jobs = [{"name": n, "deadline": deadline, "operations": own} for n, own in enumerate(steps)]
    shop = as_shop({"cells": {"A": 1}, "jobs": jobs})
    assert chainsched.solve(shop, time_limit=600, workers=1).status == status


def test_it_reaches_a_blocking_shops_optimum_and_claims_no_more_on_the_way():
    """With no patience, every other part may end in a worse schedule."""
    parameters = {"refute_lns.patience": 1, "refute_lns.deviation": 0.5}
    result = quickly(case("rules/blocking"), "refute-lns", 20, parameters=parameters)
    assert result.objective == RULE_OPTIMA["blocking"]
    assert "refuted_bounds" not in result.details


def test_a_part_gets_its_first_descent_however_little_work_it_is_allowed():
    shop = chainsched.generate("shop", jobs=20, cells=8, blocking=1)
    result = quickly(shop, "refute-lns", 1, parameters={"refute_lns.part_seconds": 0.0005})
    assert result.objective < next(point.objective for point in result.trace if point.objective)


def test_the_only_schedule_of_fixed_operations_is_optimal_though_it_is_early():
    step = {"times": {"A": 1}, "fixed": {"cell": "A", "machine": 1, "start": 0, "end": 1}}
    jobs = [{"name": "a", "due": 9, "operations": [step]}]
    shop = as_shop({"cells": {"A": 1}, "jobs": jobs, "objective": {"earliness": 1}})
    result = quickly(shop, "refute-lns")
    assert (result.status, result.objective) == ("optimal", 8)
