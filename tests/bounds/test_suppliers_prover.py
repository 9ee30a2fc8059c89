import itertools
import math

import numpy as np
import pytest

import chainsched
from chainsched.bounds.suppliers.assignments import PARTS, Refuter, Stop, Suppliers, Tree, advance
from chainsched.bounds.suppliers.decomposition import Decomposition, decomposes
from chainsched.bounds.suppliers.ranking import Routes
from chainsched.bounds.suppliers.subproblems import Findings
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.problems.suppliers import check
from chainsched.problems.suppliers.network import Network
from support.cases import quickly
from support.enumeration import optimum


def suppliers(sites, routes, routing="fixed", releases=()):
    jobs = [
        {"name": n, "release": release, "operations": [{"times": {c: t}} for c, t in route]}
        for n, (route, release) in enumerate(itertools.zip_longest(routes, releases, fillvalue=0))
    ]
    named = {f"S{n}": cells for n, cells in enumerate(sites)}
    return chainsched.Suppliers.parse({"routing": routing, "suppliers": named, "jobs": jobs})


def awkward(rng):
    """Zero times, ties, releases, cells visited twice, and suppliers alike or lacking cells."""
    times = [[0, 1, 2, 3, 3, 5, 8], [0, 0.1, 0.2, 0.3, 2.5], [1, 10**10, 2 * 10**10 + 1]]
    times = times[rng.integers(3)]
    kinds = [{"A": 1, "B": 1}, {"A": 2, "B": 1}, {"A": 2}, {"B": 1}]
    sites = [kinds[kind] for kind in (rng.integers(2), *rng.integers(4, size=rng.integers(1, 4)))]
    routes = [
        [("AB"[rng.integers(2)], times[rng.integers(len(times))]) for _ in range(length)]
        for length in rng.permutation([2, 2, 1, 1, 1])
    ]
    releases = [times[place] for place in rng.choice([0, 0, 1, 2], 5)]
    return suppliers(sites, routes, ["fixed", "open"][rng.random() < 0.2], releases)


def decomposed(instance, claimed=None):
    """The decomposition is run bare, so that no other bound can stand in for it."""
    network = Network(instance)
    run = Run.begin(Budget(), 0, lambda solution: check(instance, solution), network.scale.step)
    if claimed is None:
        run.submit(network.to_solution(network.first_plan()))
    else:
        run.offer(claimed, lambda: None)
    refuter = (decomposition := Decomposition(network, run)).new_refuter()
    while not run.finished():
        assert decomposition.step(refuter, math.inf)
    assert not run.best.refuted
    return chainsched.verify(instance, run.best.solution).objective


def survivors(instance, trial):
    """The assignments that the kernel leaves to the shop prover, as each supplier's set."""
    network, found = Network(instance), []
    sites, refuter = Suppliers.of(network), Refuter.of(Routes.of(network.pooled), 10**4, 10**6)
    for part in range(PARTS):
        tree = Tree.of(sites, part)
        tree.cursor.trial = trial
        while advance(sites, refuter, tree, 2**62) == Stop.ASSIGNMENT:
            found.append(tuple(tree.sets[sites.number.argsort()].tolist()))
    return found


@pytest.mark.parametrize("seed", range(30))
def test_it_reaches_the_optimum_from_a_poor_schedule_and_from_one_a_tick_too_long(seed):
    instance = awkward(np.random.default_rng(seed))
    best, tick = optimum(instance), float(Network(instance).scale.step)
    for claimed in (None, best + tick):
        assert decomposed(instance, claimed) == pytest.approx(best, rel=1e-13)


@pytest.mark.parametrize("machines", [1, 2, 3])
def test_ranking_keeps_the_best_schedule_of_a_cell_between_heads_and_tails(machines):
    """Each job's tail is in a cell of its own. The second supplier can make nothing."""

    def makespan(order):
        free, longest = [0] * machines, 0
        for head, time, tail in order:
            end = max(free[0], head) + time
            free, longest = sorted([end, *free[1:]]), max(longest, end + tail)
        return longest

    rng, refuted = np.random.default_rng(machines), 0
    for _ in range(15):
        jobs = rng.integers((0, 5, 0), 20, (6, 3)).tolist()
        routes = [[("A", time), (f"M{n}", tail)] for n, (_, time, tail) in enumerate(jobs)]
        cells = {"A": machines} | {f"M{n}": 1 for n in range(6)}
        instance = suppliers([cells, {"M0": 1}], routes, releases=[job[0] for job in jobs])
        best = min(map(makespan, itertools.permutations(jobs)))
        assert survivors(instance, best) == [(2**6 - 1, 0)]
        refuted += not survivors(instance, best - 1)
    assert refuted >= 5  # Ranking from both ends is not complete on like machines.


@pytest.mark.parametrize(("sizes", "count"), [((1, 1), 8), ((1, 1, 1), 14), ((1, 1, 2), 41)])
def test_like_suppliers_get_each_division_of_the_jobs_once(sizes, count):
    """Four jobs split into at most two groups in 8 ways, and into at most three in 14.

    With an unlike third supplier, swapping the first two pairs off all 81 assignments but one.
    """
    found = survivors(suppliers([{"A": size} for size in sizes], [[("A", 1)]] * 4), 4)
    assert len(found) == len(set(found)) == count


def test_loads_in_two_cells_rule_out_what_each_cell_alone_allows():
    """By 19, one supplier can do 19 of the 40 jobs in A, and the other 19 in B."""
    sites, route = [{"A": 1, "B": 20}, {"A": 20, "B": 1}], [("A", 1), ("B", 1)]
    assert not survivors(suppliers(sites, [route] * 40, "open"), 19)


def test_a_refuted_set_stays_so_with_more_jobs_fewer_machines_and_less_time():
    findings = Findings(Network(suppliers([{"A": n} for n in (1, 2, 3)], [[("A", 1)]] * 4)))
    findings.note_refuted(1, 0b0110, 7)
    assert findings.refuted(1, 0b0110, 7) and findings.refuted(0, 0b0111, 6)
    assert not any(findings.refuted(*case) for case in [(2, 6, 7), (1, 0b1101, 7), (1, 6, 8)])


@pytest.mark.parametrize(("method", "workers"), [("refute", 1), ("refute", 3), ("auto", 2)])
def test_it_agrees_with_the_shop_prover_on_all_suppliers_at_once(method, workers, monkeypatch):
    instance = chainsched.generate("suppliers", jobs=8, machines=1)
    monkeypatch.setattr("chainsched.hybrid.decomposing._improve_as_one_shop", lambda *_: None)
    result = chainsched.solve(instance, method, 600, workers=workers)
    monkeypatch.setattr("chainsched.hybrid.suppliers.decomposes", lambda _: False)
    expected = quickly(instance, "refute", 1000)
    assert expected.details["conflicts"]
    assert (result.status, result.objective) == (expected.status, expected.objective)
    assert (result.status, result.details["bound_source"]) == ("optimal", "refutation")


def test_iterations_alone_make_it_repeatable():
    instance = chainsched.generate("suppliers", jobs=24, machines=1)
    first, second = (quickly(instance, "refute", 2, workers=2) for _ in range(2))
    assert (first.solution, first.bound) == (second.solution, second.bound)
    assert first.status == "feasible"


@pytest.mark.parametrize("sizes", [{"jobs": 63}, {"kind": "flexible"}, {"suppliers": 1}])
def test_what_it_cannot_take_is_left_to_the_shop_prover(sizes):
    assert not decomposes(Network(chainsched.generate("suppliers", **sizes)))
