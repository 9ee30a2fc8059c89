import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import chainsched
from chainsched.bounds.shop import prover as provers
from chainsched.bounds.shop.conflicts import ProverTuning, Verdict
from chainsched.bounds.shop.prover import Prover
from chainsched.bounds.shop.refutation import encode
from chainsched.bounds.shop.subject import FloorSubject, ShopSubject
from chainsched.bounds.suppliers.subject import SuppliersSubject
from chainsched.bounds.time_indexed.ascent import Ascent, AscentTuning
from chainsched.bounds.time_indexed.forest import Forest
from chainsched.bounds.time_indexed.relaxation import Relaxation
from chainsched.core.errors import ModelTooLargeError
from chainsched.problems.registry import problem_named
from chainsched.problems.shop.floor.bounds import least_terms
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.suppliers.network import Network
from support import floors, tiny
from support.cases import BENCHMARKS, OPTIMA, case, needs_benchmarks, quickly, shop
from support.enumeration import optimum

SUBJECTS = {IndexedShop: ShopSubject, IndexedFloor: FloorSubject, Network: SuppliersSubject}


class OutOfWorkError(Exception):
    pass


def settled(prover, work):
    if (verdict := prover.advance(work)) == Verdict.PAUSED:
        raise OutOfWorkError
    return verdict


def assert_exact_at(instance, best, guided_every=2, work=1e11):
    """The prover is run bare, so that no other bound can stand in for it."""
    indexed = problem_named(instance.problem).index(instance)
    subject = SUBJECTS[type(indexed)](indexed)
    prover = Prover(encode(subject), guided_every, ProverTuning())
    prover.follow(subject.to_timetable(subject.first_solution()))
    ticks = round(Fraction(best) / subject.step)
    prover.aim(ticks)
    assert settled(prover, work) == Verdict.FEASIBLE
    verification = chainsched.verify(instance, subject.to_solution(prover.schedule()))
    assert verification.objective == pytest.approx(float(best))
    if ticks:
        prover.aim(ticks - 1)
        assert settled(prover, work) == Verdict.REFUTED
        prover.aim(ticks)
        assert settled(prover, work) == Verdict.FEASIBLE
    return prover


@pytest.mark.parametrize("kind", [tiny.shops, tiny.flow_shops, tiny.suppliers])
@settings(max_examples=40)
@given(data=st.data())
def test_it_finds_the_optimum_and_refutes_a_tick_less(kind, data):
    instance = data.draw(kind())
    assert_exact_at(instance, optimum(instance))


AWKWARD_FLOORS = st.one_of(
    floors.floors(Fraction(1, 3), 0, (Fraction(1, 3), 1, Fraction(5, 7))),
    floors.floors(10**9, 9, (1, 2, 0)),
    floors.floors(10**4, 9, (1, Fraction(1, 100), 100)),
)


@settings(max_examples=max(150, settings().max_examples))
@given(floors.floors() | AWKWARD_FLOORS, st.integers(1, 2))
def test_so_it_does_on_floors_with_any_mix_of_rules(data, guided_every):
    instance, best = floors.as_shop(data), floors.optimum(data)
    assume(best < math.inf and (step := problem_named("shop").objective_step(instance)))
    assume(best < 2**42 * step and IndexedFloor(instance).free)
    try:
        assert_exact_at(instance, best, guided_every, work=1e8)
    except ModelTooLargeError as error:
        assert "too many digits" in str(error)
    except OutOfWorkError:
        # Under crews and shifts, one prover alone may move a start by one of 10⁹ ticks at a time.
        assert best > 10**9 * step
        result = quickly(instance, "refute", 200)
        assert (result.status, result.objective) == ("optimal", best)


@settings(max_examples=max(60, settings().max_examples))
@given(floors.floors(), st.sampled_from([1, 1, 2, 3]), st.integers(1, 40))
def test_the_multipliers_leave_every_good_schedule_its_starts(data, width, horizon):
    assume(floors.optimum(data) < math.inf and (floor := IndexedFloor(floors.as_shop(data))).free)
    relaxation = Relaxation(Forest(floor), least_terms(floor), horizon, width)
    list((ascent := Ascent(relaxation, 10, AscentTuning())).bounds(np.geomspace(0.5, 0.03, 40)))
    assume(starts := relaxation.latest_starts(ascent.best[2]))
    for cost, placed in itertools.islice(floors.Enumeration(data).schedules({}), 300):
        begun = {floor.operation_index(*key): start for key, (_, start, _) in placed.items()}
        for op, latest in zip(*starts.within(cost), strict=True):
            assert floor.scale.ticks(begun[op]) <= latest


def test_and_they_rule_out_a_late_start_that_the_sum_alone_allows():
    """Jobs of 1 end at 1 to 6 and cost 21. By the sum alone, one could end at 16, the rest at 1."""
    jobs = [{"name": n, "operations": [{"times": {"A": 1}}]} for n in range(6)]
    floor = IndexedFloor(
        floors.as_shop({"cells": {"A": 1}, "jobs": jobs, "objective": {"flow_time": 1}})
    )
    ascent = Ascent(
        relaxation := Relaxation(Forest(floor), least_terms(floor), 20, 1), 10, AscentTuning()
    )
    list(ascent.bounds(np.geomspace(0.5, 0.01, 300)))
    assert set(relaxation.latest_starts(ascent.best[2]).within(21)[1]) <= {5, 6, 7}


@given(st.lists(st.tuples(*[st.integers(0, 25)] * 3), min_size=6, max_size=6))
def test_edge_finding_agrees_with_enumeration_on_one_machine(jobs):
    """Each job has a head, a time on the shared machine, and a tail on a machine of its own."""

    def makespan(order):
        free = longest = 0
        for head, time, tail in order:
            free = max(free, head) + time
            longest = max(longest, free + tail)
        return longest

    routes = [[{"A": time}, {f"M{n}": tail}] for n, (_, time, tail) in enumerate(jobs)]
    data = shop({"A": 1} | {f"M{n}": 1 for n in range(6)}, *routes).to_dict()
    for job, (head, _, _) in zip(data["jobs"], jobs, strict=True):
        job["release"] = head
    assert_exact_at(chainsched.Shop.parse(data), min(map(makespan, itertools.permutations(jobs))))


@pytest.mark.parametrize("term", ["tardiness", "late_jobs"])
def test_clauses_learnt_from_a_sum_lose_no_optimum(term):
    """Nine short jobs on one machine, with many near ties. A set of jobs ends at its total time."""
    rng = np.random.default_rng(0)
    for _ in range(60):
        times, dues, weights = rng.integers((1, 0, 1), (4, 14, 3), (9, 3)).T.tolist()
        least = [0]
        for done in range(1, 2**9):
            members = [job for job in range(9) if done >> job & 1]
            late = [max(0, sum(times[j] for j in members) - dues[last]) for last in members]
            costs = late if term == "tardiness" else map(bool, late)
            options = zip(members, costs, strict=True)
            least.append(min(least[done ^ 1 << j] + weights[j] * cost for j, cost in options))
        jobs = [
            {
                "name": n,
                "due": dues[n],
                "weight": weights[n],
                "operations": [{"times": {"A": time}}],
            }
            for n, time in enumerate(times)
        ]
        data = {"cells": {"A": 1}, "jobs": jobs, "objective": {term: 1}}
        assert_exact_at(floors.as_shop(data), least[-1])


@pytest.mark.parametrize("name", [n for n in OPTIMA if n.startswith(("shop", "suppliers"))])
def test_refute_alone_proves_the_listed_optimum(name):
    result = chainsched.solve(case(name), "refute", 600, workers=3)
    assert (result.status, result.objective) == ("optimal", OPTIMA[name])


def test_a_cycle_is_found_without_creeping_up_to_the_horizon():
    """J1 and J2 cross. Two long jobs share C and D, and end at 3e11 in either order."""
    crossing = [{"A": 1}, {"B": 1}], [{"B": 1}, {"A": 1}], [{"A": 1}, {"B": 2}]
    long = [{"C": 10**11}, {"D": 10**11}]
    instance = shop(dict.fromkeys("ABCD", 1), *crossing, long, long)
    assert_exact_at(instance, 3 * 10**11)


@needs_benchmarks
def test_a_small_store_of_clauses_is_enough_for_ft10(monkeypatch):
    monkeypatch.setattr(provers, "_CLAUSE_CAPACITY", 5000)
    prover = assert_exact_at(chainsched.read(BENCHMARKS / "jobshop" / "ft10.txt"), 930)
    assert prover.conflicts > 1000


@pytest.mark.parametrize("method", ["refute", "auto"])
@pytest.mark.parametrize("workers", [1, 2])
def test_the_prover_and_the_milp_agree_on_a_shop_too_large_to_enumerate(method, workers):
    instance = chainsched.generate("shop", jobs=6, cells=6, max_release=30)
    expected = chainsched.solve(instance, "exact", 600)
    result = chainsched.solve(instance, method, math.inf, workers=workers)
    assert (expected.status, expected.details["bound_source"]) == ("optimal", "HiGHS")
    assert (result.status, result.details["bound_source"]) == ("optimal", "refutation")
    assert result.objective == expected.objective


def test_iterations_alone_make_refute_repeatable():
    instance = chainsched.generate("shop", jobs=15, cells=15)
    first, second = (quickly(instance, "refute", 3, workers=2) for _ in range(2))
    assert (first.solution, first.bound) == (second.solution, second.bound)
    assert first.status == "feasible"


def test_a_shop_too_large_for_the_prover_gets_a_schedule_and_the_reason():
    result = chainsched.solve(chainsched.generate("shop", kind="flow", jobs=600, cells=4), "refute")
    assert (result.status, result.details["bound_source"]) == ("feasible", "simple bound")
    assert "its limit is" in result.details["unproven"]


def test_running_out_of_memory_for_events_claims_nothing(monkeypatch):
    monkeypatch.setattr(provers, "_LEAST_EVENTS", 10)
    monkeypatch.setattr(provers, "_EVENTS_PER_VIEW", 0)
    result = quickly(case("shop-flexible-small"), "refute")
    assert (result.status, result.details["bound_source"]) == ("feasible", "simple bound")
    assert "memory" in result.details["unproven"]


def test_verify_proves_with_the_prover_and_names_it():
    instance = case("shop-flexible-small")
    decoder = chainsched.decoder(instance)
    verification = chainsched.verify(
        instance, decoder.solution(np.arange(decoder.length)), prove=True
    )
    assert (verification.optimal, verification.bound, verification.best_objective) == (
        False,
        319,
        319,
    )
    assert verification.bound_source == "refutation"


def test_the_workload_model_sees_that_loads_do_not_divide():
    """A takes 2 for each of 21 jobs and B 3. By 25 they have done 12 and 8, and by 26, 13 and 8."""
    result = quickly(shop({"A": 1, "B": 1}, *[[{"A": 2, "B": 3}]] * 21), "auto", 2)
    assert (result.status, result.objective) == ("optimal", 26)
    assert result.details["bound_source"] == "workload MILP"


def test_a_plain_shop_does_without_the_floors_propagators():
    assert encode(ShopSubject(IndexedShop(case("shop-flexible-small")))).floor_rules is None


def test_verify_proves_a_floor_with_the_prover():
    """The shortest first, the jobs end at 1, 3, 6, ... 28. They are given in the other order."""
    jobs = [{"name": n, "operations": [{"times": {"A": n}}]} for n in range(7, 0, -1)]
    instance = floors.as_shop({"cells": {"A": 1}, "jobs": jobs, "objective": {"flow_time": 1}})
    given = chainsched.decoder(instance).solution(range(7))
    verification = chainsched.verify(instance, given, prove=True)
    assert (verification.optimal, verification.bound, verification.best_objective) == (
        False,
        84,
        84,
    )
