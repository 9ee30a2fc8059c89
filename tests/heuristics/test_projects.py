"""The search for projects, against every list and every choice of modes."""

import math
import random
from collections import Counter
from fractions import Fraction
from functools import cache, partial
from itertools import permutations, product

import numpy as np
import pytest
from pydantic import TypeAdapter

import chainsched
from chainsched.api.solving import run_method
from chainsched.core.budget import Budget
from chainsched.core.errors import MethodError
from chainsched.core.run import Run
from chainsched.core.tuning import Tunings
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.project.closure import closure
from chainsched.heuristics.shop.ours.project.problem_data import Project
from chainsched.heuristics.shop.ours.project.search import ProjectOperators, search, suits
from chainsched.heuristics.shop.ours.project.tuning import ProjectTuning
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.rules import assert_optimal, in_unit
from support.starts import Starts

CREWS = {"men": 4, "cranes": 2, "bays": 3}
SEEDS = range(12)
ON_A_MACHINE = [{"time": 2}, {"cell": "A", "time": 1}]


def project(seed, size=5):
    """Whole times, with releases, waits, times of 0, budgets and sometimes costs."""
    rng = random.Random(seed)

    def mode():
        needs = {crew: rng.randint(0, most) for crew, most in CREWS.items()}
        uses = {"steel": rng.randint(0, 4), "cash": rng.randint(0, 4)}
        return {"time": rng.randint(0, 6), "needs": needs, "uses": uses, "cost": rng.randint(0, 3)}

    def job(number):
        step = {"modes": [mode() for _ in range(rng.randint(1, 2))], "wait": rng.choice((0, 0, 2))}
        after = [f"J{other}" for other in range(number) if rng.random() < 1 / size]
        release = rng.choice((0, 0, 3))
        return {"name": f"J{number}", "release": release, "after": after, "operations": [step]}

    jobs = [job(number) for number in range(size)]
    rng.shuffle(jobs)
    budgets = {"steel": 2 * size + 1, "cash": 2 * size + 2}
    objective = {"makespan": 2} | rng.choice(({}, {"cost": 1}))
    return {"cells": {}, "crews": CREWS, "budgets": budgets, "objective": objective, "jobs": jobs}


def lagged(seed, size=4):
    """With one mode each, and links of every kind."""
    rng, data = random.Random(seed), project(seed, size) | {"budgets": {}, "links": []}
    for job in data["jobs"]:
        (step,), job["after"] = job["operations"], job["after"] if seed % 2 else []
        step["modes"] = [step["modes"][0] | {"uses": {}, "time": rng.randint(0, 3)}]
    for _ in range(rng.randint(1, size - 1)):
        first, second = ([job["name"], 1] for job in rng.sample(data["jobs"], 2))
        kind = rng.choice(("end-start", "start-start", "end-end", "start-end"))
        link = {"first": first, "second": second, "kind": kind, "min": rng.randint(-4, 2)}
        data["links"].append(link | {"max": link["min"] + rng.randint(0, 6)})
    return data


def shop_of(data):
    return chainsched.Shop.parse({"problem": "shop"} | data)


def solved(data, iterations=6, workers=1, start=None, time_limit=math.inf, effort=0.05):
    work = partial(search, parameters=SearchParameters(effort=effort))
    budget = Budget(time_limit, iterations, workers)
    return run_method(shop_of(data), "search", work, {}, budget, 1, start)


def serial_makespan(jobs_and_modes):
    """Tick by tick. Infinite if a job comes before one that it waits for."""
    held, complete = Counter(), {}
    for job, mode in jobs_and_modes:
        if not complete.keys() >= set(job["after"]):
            return math.inf
        start = max([job["release"], *(complete[name] for name in job["after"])])
        taken = list(product(range(mode["time"]), mode["needs"].items()))
        while any(held[start + tick, crew] + need > CREWS[crew] for tick, (crew, need) in taken):
            start += 1
        held.update({(start + tick, crew): need for tick, (crew, need) in taken})
        complete[job["name"]] = start + mode["time"] + job["operations"][0]["wait"]
    return max(complete.values())


@cache
def optimum(seed):
    data, least = project(seed), math.inf
    for modes in product(*(job["operations"][0]["modes"] for job in data["jobs"])):
        if all(sum(m["uses"][name] for m in modes) <= n for name, n in data["budgets"].items()):
            lists = permutations(zip(data["jobs"], modes, strict=True))
            cost = data["objective"].get("cost", 0) * sum(mode["cost"] for mode in modes)
            least = min(least, 2 * min(map(serial_makespan, lists)) + cost)
    return least


def assert_finds(result, least):
    assert not {"refuted_bounds", "solver_error"} & set(result.details)
    assert result.objective == (None if least == math.inf else pytest.approx(least))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_finds_the_optimum_or_nothing_if_no_modes_keep_the_budgets(seed):
    assert_finds(solved(project(seed)), optimum(seed))


@pytest.mark.parametrize("unit", [Fraction(1, 1000), Fraction(1, 3), 10**11])
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_the_unit_of_time_does_not_matter(seed, unit):
    assert_finds(solved(in_unit(project(seed), unit)), optimum(seed) * float(unit))


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_crews_that_fill_several_words(seed):
    """Each crew is repeated six times, with its size and all needs multiplied by 200."""

    def wide(amounts):
        return {f"{crew}{n}": amount * 200 for crew, amount in amounts.items() for n in range(6)}

    data = project(seed) | {"crews": wide(CREWS)}
    for mode in (mode for job in data["jobs"] for mode in job["operations"][0]["modes"]):
        mode["needs"] = wide(mode["needs"])
    assert Project(IndexedFloor(shop_of(data))).packing.words > 2
    assert_finds(solved(data), optimum(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_time_lags_against_every_start(seed):
    data = lagged(seed)
    assert_optimal(solved(data), data, Starts(data).least())


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_a_checked_schedule_keeps_the_distances_in_both_directions(seed):
    """The jobs form chains of three with short gaps, so one at a time is a schedule."""
    data = lagged(2 * seed, 24)
    data["links"] = [
        {"first": [f"J{number}", 1], "second": [f"J{number + 1}", 1], "max": number % 4}
        for number in range(24)
        if number % 3 < 2
    ]
    tasks = IndexedFloor(shop_of(data))
    indexed = Project(tasks, closure(tasks))
    start, end, _ = indexed.schedule(tasks.to_timetable(solved(data).solution))
    for starts, distance in zip((start, -end), indexed.network.distance, strict=True):
        assert (starts - starts[:, None] >= distance).all()


def chained(*lags):
    """Jobs of time 2 that share a tool, with start-to-start lags."""
    steps = [{"modes": [{"time": 2, "needs": {"tool": 1}}]}]
    links = [
        {"first": [a, 1], "second": [b, 1], "kind": "start-start", "min": least, "max": most}
        for a, b, least, most in lags
    ]
    jobs = [{"name": name, "operations": steps} for name in "ABC"]
    return {"cells": {}, "crews": {"tool": 1}, "jobs": jobs, "links": links}


def test_a_job_goes_between_two_that_a_lag_keeps_apart():
    assert solved(chained(("A", "B", 4, 4))).objective == 6


def test_only_a_cycle_of_lags_is_taken_for_a_proof():
    cycle = chained(("A", "B", 2, 9), ("B", "C", 2, 9), ("A", "C", 0, 3))
    assert solved(cycle).status == "infeasible"
    assert solved(chained(("A", "B", 0, 2), ("A", "C", 0, 2))).status == "unknown"


def test_iterations_give_the_same_schedule_each_time():
    first, second = (solved(project(1, 40), iterations=12, workers=2) for _ in range(2))
    assert first.solution is not None
    assert first.solution == second.solution


def test_there_is_a_schedule_however_short_the_time():
    assert solved(project(1, 40), None, time_limit=1e-9).solution is not None


@pytest.mark.parametrize("as_start", [True, False])
def test_the_population_takes_up_a_start_or_what_another_method_finds(as_start):
    shop, good = shop_of(data := project(1, 40)), solved(data, iterations=8, effort=1)
    run = Run.begin(Budget(time_limit=1e6), 1, None)
    brief = SearchParameters(effort=1e-9)
    operators = ProjectOperators(Project(IndexedFloor(shop)), run, brief)
    poor = operators.initialise(1, rng := np.random.default_rng(1))
    run.offer(good.objective, lambda: good.solution)
    child = operators.initialise(0, rng) if as_start else operators.breed(*[poor.genome] * 2, rng)
    assert 2 * child.cost <= good.objective < 2 * poor.cost


@pytest.mark.parametrize("trial", range(4))
def test_constants_at_the_ends_of_their_ranges(trial):
    rng, given = random.Random(trial // 2), {}
    for field, kind in ProjectTuning.__annotations__.items():
        end = ("minimum", "maximum")[(rng.randrange(2) + trial) % 2]
        given[f"project_search.{field}"] = TypeAdapter(kind).json_schema()[end]
    shop, run = shop_of(project(1, 12)), Run.begin(Budget(iterations=4), 1, None)
    run = Run(**vars(run) | {"tunings": Tunings(given)})
    search(IndexedFloor(shop), run, SearchParameters(effort=0.05))
    assert chainsched.verify(shop, run.best.solution).objective == run.best.objective


@pytest.mark.parametrize(
    "change",
    [
        {"objective": {"cost": 1}},
        {"objective": {"makespan": 1, "flow_time": 1}},
        {"links": [{"first": ["J0", 1], "second": ["J1", 1]}]},
        {"downtime": [{"start": 1, "end": 2}]},
        {"crew_shifts": {"men": {"period": 24, "open": [[6, 14]]}}},
        {"cells": {"A": 1}, "jobs": [{"name": "J", "operations": [{"modes": ON_A_MACHINE}]}]},
    ],
)
def test_other_shops_are_refused(change):
    assert suits(IndexedFloor(shop_of(project(1))))
    tasks = IndexedFloor(shop_of(project(1) | change))
    assert not suits(tasks)
    with pytest.raises(MethodError):
        search(tasks, Run.begin(Budget(iterations=1), 1, None), SearchParameters())
