"""The search for flow shops whose rules leave one job order, against trying every order."""

import itertools
import random

import numpy as np
import pytest

import chainsched
from chainsched.api.solving import make_budget, run_method
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.permutation import annealing, search
from chainsched.heuristics.shop.ours.permutation.annealing import Lines, Moves
from chainsched.heuristics.shop.ours.permutation.flow_shop import FlowShop
from chainsched.heuristics.shop.ours.permutation.guides import ForwardBeams
from chainsched.heuristics.shop.ours.permutation.no_wait import distances, is_tour
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import quickly

CELLS = "CAB"
RULES = ("wait", "max_wait", "blocking", "release", "setup", "now")
OBJECTIVES = (
    {"makespan": 2},
    {"flow_time": 1},
    {"tardiness": 1, "makespan": 0.5},
    {"late_jobs": 3, "setup_time": 1, "flow_time": 0.25},
)


def flow_shop(seed, jobs=5, rules=None, **keys):
    rng = random.Random(seed)
    rules = rng.sample(RULES, rng.randint(1, 4)) if rules is None else rules

    def step(cell):
        wait = rng.randint(0, 3) * ("wait" in rules and not (cell == "B" and "no_wait" in keys))
        drawn = {
            "max_wait": wait + rng.randint(0, 3),
            "blocking": True,
            "release": rng.randint(0, 20),
            "setup": rng.randint(0, 5),
        }
        chosen = {key: drawn[key] for key in drawn if key in rules and rng.random() < 0.6}
        return {"times": {cell: rng.randint(1, 9)}, "wait": wait} | chosen

    def job(number):
        dates = {"due": rng.randint(8, 8 * jobs), "release": rng.randint(0, 9) * ("now" in rules)}
        family = rng.choice([{}, {"family": "x"}, {"family": "y"}])
        own = {"name": f"J{number}", "weight": rng.randint(0, 3)}
        return own | dates | family | {"operations": list(map(step, CELLS))}

    rows = itertools.product([{}, {"cell": "A"}], [{}, {"previous": "x"}, {"previous": "y"}], "xy")
    changeovers = [
        cell | previous | {"next": family, "time": rng.randint(0, 6)}
        for cell, previous, family in rows
        if "setup" in rules and rng.random() < 0.5
    ]
    data = {"cells": dict.fromkeys("ABCD", 1), "permutation": True, "changeovers": changeovers}
    data |= {"now": 3 * ("now" in rules), "jobs": list(map(job, range(jobs)))}
    return chainsched.Shop.parse(data | keys)


def setup(shop, cell, previous, job, step):
    rows = {(row.cell, row.previous, row.next): row.time for row in shop.changeovers}
    if job.family is None or (previous and previous.family is None):
        return step.setup
    before = previous and previous.family
    unlisted = 0 if before == job.family else step.setup
    return rows.get((cell, before, job.family), rows.get((None, before, job.family), unlisted))


def timed(shop, order):
    """When the machines are free, and the terms. Steps are put off until none breaks a rule."""
    free, previous = [shop.now] * 3, None
    terms = dict.fromkeys(["makespan", "flow_time", "tardiness", "late_jobs", "setup_time"], 0)
    for job in (shop.jobs[number] for number in order):
        steps = job.operations
        times = [step.times[cell] for cell, step in zip(CELLS, steps, strict=True)]
        setups = [setup(shop, CELLS[k], previous, job, steps[k]) for k in range(3)]
        starts = [max(free[k] + setups[k], steps[k].release, job.release) for k in range(3)]
        for k in (0, 1) * 3:
            starts[k + 1] = max(starts[k + 1], starts[k] + times[k] + steps[k].wait)
            if (longest := shop.max_wait_after(steps[k])) is not None:
                starts[k] = max(starts[k], starts[k + 1] - longest - times[k])
        free = [
            starts[k + 1] if k < 2 and shop.blocks(steps[k]) else starts[k] + times[k]
            for k in range(3)
        ]
        complete, previous = free[2] + steps[2].wait, job
        terms["makespan"] = max(terms["makespan"], complete)
        terms["flow_time"] += job.weight * (complete - job.release)
        terms["tardiness"] += job.weight * max(0, complete - job.due)
        terms["late_jobs"] += job.weight * (complete > job.due)
        terms["setup_time"] += sum(setups)
    return free, terms


def cost(shop, order):
    terms = timed(shop, order)[1]
    return sum(rate * terms[term] for term, rate in shop.weights().items())


def optimum(shop):
    return min(cost(shop, order) for order in itertools.permutations(range(len(shop.jobs))))


def searched(shop, iterations=3, workers=1, start=None):
    def work(tasks, run):
        assert search.suits(tasks)
        search.search(tasks, run, SearchParameters())

    budget = make_budget(None, iterations, workers)
    return run_method(shop, "search", work, {}, budget, 0, start)


@pytest.mark.parametrize("objective", OBJECTIVES, ids=str)
def test_the_best_order_is_found_under_any_mix_of_rules(objective):
    for seed in range(6):
        shop = flow_shop(seed, objective=objective)
        assert searched(shop).objective == optimum(shop), seed


@pytest.mark.parametrize("objective", OBJECTIVES, ids=str)
def test_the_annealing_keeps_the_true_cost_and_takes_no_worse_order_when_cold(objective):
    for seed in range(8):
        shop = FlowShop(IndexedFloor(instance := flow_shop(seed, 14, objective=objective)))
        lines, costs = Lines.of(shop.flow, [np.arange(14)], np.array([seed], np.uint64)), []
        for _ in range(25):
            annealing.anneal(shop.flow, shop.objective, lines, Moves(1e-9, 1.0, 0.5, 0.4), 40)
            costs.append((cost(instance, lines.order[0, 1:-1]), lines.totals.cost))
        true, kept = np.diff(costs, axis=0).T
        assert true == pytest.approx(kept * (1 if shop.objective.has_sums else 2))
        assert true.max() <= 0 > true.sum()


def test_fronts_and_tails_give_the_makespan_at_every_place():
    for seed in range(30):
        shop = FlowShop(IndexedFloor(instance := flow_shop(seed, 6)))
        flow, lines = shop.flow, Lines.of(shop.flow, [np.arange(6)], np.zeros(1, np.uint64))
        annealing.anneal(flow, shop.objective, lines, Moves(1.0, 1.0, 0.0, 0.0), 0)
        kinds = flow.setup_kind[lines.order[0]]
        for place, (front, tails) in enumerate(
            zip(lines.fronts[0], lines.tails[0, ::-1], strict=True)
        ):
            through = front[:3] + flow.setups[kinds[place], kinds[place + 1]] + tails[:3]
            assert max(*through, front[3], tails[3]) == cost(instance, range(6)), seed


@pytest.mark.parametrize("rules", [["blocking"], ["setup"], ["max_wait", "wait", "now"]], ids=str)
def test_a_beam_of_one_node_takes_the_job_that_wastes_least(rules):
    """With even weights, a job wastes what it adds to the machines' fronts beyond its times."""
    for seed in range(5):
        instance, order = flow_shop(seed, 6, rules), []

        def waste(job, shop=instance, order=order):
            work = sum(sum(step.times.values()) for step in shop.jobs[job].operations)
            return sum(timed(shop, [*order, job])[0]) - work

        shop = FlowShop(IndexedFloor(instance))
        beams = ForwardBeams(shop.flow, shop.objective, len)
        for job in beams.beam(0 * beams.first_settings, np.zeros(0, int), 1, itertools.count())[1]:
            assert waste(job) == min(map(waste, set(range(6)) - set(order)))
            order.append(job)


@pytest.mark.parametrize("rules", [[], ["setup"], ["wait", "blocking", "setup"]], ids=str)
def test_no_wait_is_a_tour_and_the_assignment_bound_holds(rules):
    for seed in range(3):
        instance = flow_shop(seed, 6, rules, no_wait=True)
        shop, best = FlowShop(IndexedFloor(instance)), optimum(instance)
        assert is_tour(shop)
        distance, cities = distances(shop), np.arange(7)
        assert distance[cities - 1, cities].sum() == cost(instance, range(6))
        assigned = np.array(list(itertools.permutations(cities)))
        result = searched(instance)
        assert result.objective == best
        assert best >= result.bound >= np.minimum(distance, 999)[cities, assigned].sum(axis=1).min()


@pytest.mark.parametrize(
    ("rules", "keys", "suited"),
    [
        ([], {"no_wait": True}, True),
        (["wait", "setup"], {"blocking": True}, True),
        ([], {}, False),
        (["blocking"], {}, False),
        ([], {"permutation": True, "objective": {"earliness": 1}}, False),
        ([], {"permutation": True, "downtime": [{"start": 1, "end": 2}]}, False),
    ],
)
def test_it_suits_only_shops_in_which_no_job_can_pass_another(rules, keys, suited):
    shop = flow_shop(0, 5, rules, **{"permutation": False, "objective": {"flow_time": 1}} | keys)
    assert search.suits(IndexedFloor(shop)) == suited


@pytest.mark.parametrize(("longest", "suited"), [(2, True), (3, False)])
def test_a_job_can_be_passed_if_another_fits_into_its_longest_wait(longest, suited):
    steps = [{"times": {"A": 1}, "max_wait": longest}, {"times": {"B": 2}}]
    jobs = [{"name": name, "operations": steps} for name in "PQ"]
    shop = chainsched.Shop.parse({"cells": {"A": 1, "B": 1}, "jobs": jobs})
    assert search.suits(IndexedFloor(shop)) == suited


@pytest.mark.parametrize("keys", [{}, {"no_wait": True}, {"blocking": True}], ids=str)
def test_two_workers_repeat_themselves_and_keep_a_start(keys):
    shop = flow_shop(1, 12, [], **keys)
    first, second = (searched(shop, workers=2) for _ in range(2))
    assert first.solution == second.solution
    assert searched(shop, 1, start=first.solution).objective <= first.objective


@pytest.mark.parametrize("method", ["neh", "iterated-greedy"])
def test_the_baselines_take_the_key(method):
    data = chainsched.generate("shop", kind="flow", jobs=8, cells=4).to_dict()
    free, ordered = (quickly(data | {"permutation": on}, method) for on in (False, True))
    assert free.objective == ordered.objective


def test_the_first_order_for_late_jobs_gives_up_the_long_one():
    """By due date it would come first, and make all four late."""
    rows = [(50, 51), (4, 56), (4, 57), (4, 58)]
    jobs = [
        {
            "name": f"J{n}",
            "due": due,
            "operations": [{"times": {"A": time}}, {"times": {"B": time}}],
        }
        for n, (time, due) in enumerate(rows)
    ]
    data = {"cells": {"A": 1, "B": 1}, "jobs": jobs, "objective": {"late_jobs": 1}}
    shop = FlowShop(IndexedFloor(chainsched.Shop.parse(data | {"permutation": True})))
    assert list(search._first_orders(shop))[-1].tolist() == [1, 2, 3, 0]
