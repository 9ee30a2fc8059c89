"""What a kernel keeps up move by move equals what is worked out afresh, after many random moves."""

import importlib

import numpy as np
import pytest

import chainsched
from chainsched.heuristics.customization import kernels as task_kernels
from chainsched.heuristics.shop.ours.floor import annealing
from chainsched.heuristics.shop.ours.floor.activity_list import ANY, Guide
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.editing import make_edit
from chainsched.heuristics.shop.ours.floor.further import INFEASIBLE
from chainsched.heuristics.shop.ours.floor.move_weights import make_guide, make_move_weights
from chainsched.heuristics.shop.ours.floor.rough_order import Product
from chainsched.heuristics.shop.ours.floor.rows import Activity
from chainsched.heuristics.shop.ours.floor.tuning import FloorAnnealingTuning
from chainsched.heuristics.shop.ours.flow import job_orders
from chainsched.heuristics.suppliers import kernels as supplier_kernels
from chainsched.kernels.draws import random_state
from chainsched.problems.multiplant.indexed import IndexedPlants
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import quickly

TUNING, PENALTY = FloorAnnealingTuning(), 20.0
ALL_TERMS = ("makespan", "tardiness", "max_tardiness", "late_jobs", "flow_time", "setup_time")
SLACK = {"jobs": 24, "cells": 3, "max_release": 2500, "max_wait": 300, "due_dates": 1}
FLOORS = {
    "waits": SLACK,
    "assemblies and set-ups": SLACK | {"kind": "flexible", "assemblies": 0.5, "families": 3},
    "shifts": SLACK | {"machines": 2, "shifts": 2, "hour": 12, "downtime": 4, "unbroken": 0.3},
    "crews": SLACK | {"kind": "flexible", "crews": 2, "under_way": 3},
    "open": {"kind": "open", "jobs": 12, "cells": 4, "max_release": 900, "due_dates": 1},
    "fixed": SLACK | {"families": 3, "max_setup": 150},
}
LIMITS = {"modes": 0.6, "outside_work": 0.3, "budgets": 2, "deadlines": 0.4, "pins": 0.05}
RULED = {
    "limits": SLACK | LIMITS | {"families": 3},
    "crews' hours": SLACK | LIMITS | {"crews": 3, "crew_hours": 16, "hour": 12, "machines": 2},
}


class FloorUnderAnnealing:
    def __init__(self, name, guided):
        data = chainsched.generate("shop", **(FLOORS | RULED)[name]).to_dict()
        for number, job in enumerate(data["jobs"][::3] if name == "fixed" else ()):
            step, start = job["operations"][0], 300 * number + 150
            fixed = {"cell": next(iter(step["times"])), "machine": 1, "start": start}
            step["fixed"], job["release"] = fixed | {"end": start + 20}, 0
        terms = ALL_TERMS
        if name in RULED:
            terms += ("cost",)
            steps = (step for job in data["jobs"] for step in job["operations"])
            for mode in (mode for step in steps for mode in step.get("modes", ())[1:]):
                mode["cost"] = 30
        self.shop = chainsched.Shop.parse(data | {"objective": dict.fromkeys(terms, 1)})
        self.floor = floor = IndexedFloor(self.shop)
        self.decoder = decoder = FloorDecoder(floor)
        guide = make_guide(floor, 50.0, TUNING) if guided else Guide()
        self.activities = decoder.new_list(guide._replace(breach=PENALTY))
        decoder.arrange(decoder.listed, self.activities)
        self.activities.ops[Activity.wanted] = ANY
        self.best = annealing.Best.of(self.activities, decoder.load(self.activities))
        self.weights, self.edit = (
            make_move_weights(floor, decoder.problem, 50.0, decoder.further),
            make_edit(decoder.problem),
        )
        self.random = random_state(np.random.default_rng(0))

    def anneal(self, temperature):
        segment, decoder = annealing.CoolingSegment(1500, temperature, temperature), self.decoder
        rest = self.edit, self.weights, TUNING, segment, self.best, self.random, decoder.extras
        annealing.anneal(decoder.problem, self.activities, *rest, decoder.further)
        return self.floor.cost(decoder.timetable(self.activities))

    def afresh(self, kept):
        kept.put_on(activities := self.decoder.new_list(self.activities.guide))
        return self.decoder.load(activities), activities


@pytest.mark.parametrize("name", FLOORS)
def test_the_floors_times_and_totals(name):
    """With slack, machines are soon as they were while a changed job is still to come back."""
    state, costs = FloorUnderAnnealing(name, guided=True), set()
    for _ in range(150):
        costs.add(cost := state.anneal(temperature=0.3))
        afresh, activities = state.afresh(annealing.Best.of(state.activities, 0))
        for column in (Activity.kept, Activity.start):
            assert state.activities.ops[column].tolist() == activities.ops[column].tolist()
        assert state.activities.ahead[-1].tolist() == pytest.approx(activities.ahead[-1].tolist())
        assert (afresh, state.afresh(state.best)[0]) == pytest.approx((cost, state.best.cost[0]))
    solution = state.floor.to_solution(state.decoder.timetable(state.activities))
    assert chainsched.verify(state.shop, solution).objective == pytest.approx(cost)
    assert len(costs) > 30


@pytest.mark.parametrize("name", ["waits", "assemblies and set-ups", "shifts", "fixed"])
def test_the_floors_trials_never_pass_a_loss_for_a_gain(name):
    """Not with crews, which are given out anew when the list is sorted."""
    state = FloorUnderAnnealing(name, guided=False)
    costs = [state.anneal(temperature=1e-12) for _ in range(150)]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[0]


@pytest.mark.parametrize("name", RULED)
def test_the_floor_sees_a_breach_exactly_where_the_checker_does(name):
    state, verdicts = FloorUnderAnnealing(name, guided=True), set()
    for step in range(120):
        guide = state.activities.guide._replace(breach=(0.0, 1e4)[step % 40 > 3])
        state.activities = state.activities._replace(guide=guide)
        state.anneal(temperature=0.3)
        afresh, activities = state.afresh(annealing.Best.of(state.activities, 0))
        assert (
            state.activities.ops[Activity.kept].tolist() == activities.ops[Activity.kept].tolist()
        )
        assert state.activities.states.tolist() == activities.states.tolist()
        assert state.activities.ahead[-1].tolist() == pytest.approx(activities.ahead[-1].tolist())
        if not step % 4:
            solution = state.floor.to_solution(state.decoder.timetable(activities))
            objective = chainsched.verify(state.shop, solution).objective
            assert afresh >= INFEASIBLE if objective is None else afresh == pytest.approx(objective)
            verdicts.add(objective is None)
    assert verdicts == {True, False}


def test_the_floors_trials_count_the_modes_costs_and_the_penalty():
    state, energies = FloorUnderAnnealing("limits", guided=False), []
    for _ in range(100):
        cost = state.anneal(temperature=1e-12)
        flagged, _ = state.afresh(annealing.Best.of(state.activities, 0))
        energies.append(round(cost + PENALTY * max(0, flagged / INFEASIBLE - 1), 6))
    assert energies == sorted(energies, reverse=True)
    assert energies[-1] < energies[0]


def tabu_search(layout, graph, *_):
    ranks = [*graph.rank[: layout.operations], *[None] * (len(graph.rank) - layout.operations)]
    finish, tail = graph.finish.tolist(), graph.tail.tolist()
    for op in graph.order.tolist():
        before = graph.predecessor[:, op].tolist()
        assert all(ranks[other] is None or ranks[other] < ranks[op] for other in before)
        finish[op] = max(finish[other] for other in before) + graph.time[op]
    for op in graph.order[::-1].tolist():
        tail[op] = max(tail[other] for other in graph.successor[:, op]) + graph.time[op]
    assert (finish, tail) == (graph.finish.tolist(), graph.tail.tolist())


def iterated_greedy(flow, line, orders, *_):
    for order, makespan in zip(orders, (line.counts.current, line.counts.best), strict=False):
        free = [0] * flow.times.shape[1]
        for job in order:
            end = flow.release[job]
            for stage, time in enumerate(flow.times[job]):
                end = free[stage] = max(end, free[stage]) + time
        assert makespan == free[-1]


def hybrid_flow_orders(flow, state, split, *_):
    afresh = state._replace(free=np.zeros_like(state.free), queue=np.zeros_like(state.queue))
    job_orders.timetable(flow, afresh, split, state.queue[:0])
    assert state.free[:2].tolist() == afresh.free[:2].tolist()


def hybrid_flow_stage(times, machines, ends, mirrored, state, target, *_):
    free, paid = [0] * machines[-1], 0
    for job in state.order:
        end = max(min(free), ends[-3, job]) + times[-1, job]
        free[free.index(min(free))] = end
        paid += max(0, end + mirrored[-1, job] - target) ** 2
        assert ends[-2, job] == end
    assert state.paid[-1] == paid


def product_order(products, loads, profile, *_):
    before, listed = loads[profile.order].cumsum(axis=0), products[profile.order]
    assert profile.before[1:].tolist() == before.tolist()
    ends = np.maximum(listed[Product.earliest], before.max(axis=1) + listed[Product.lag])
    assert profile.ends == pytest.approx(ends)


def supplier_lists(sites, lists, best, timing, *_):
    afresh = supplier_kernels.Timing(*(np.zeros_like(column) for column in timing))
    supplier_kernels.decode(sites, lists, afresh)
    assert timing.spans.tolist() == afresh.spans.tolist()
    for assignment in (lists, best):
        jobs = np.concatenate([row[:count] for row, count in zip(*assignment, strict=True)])
        assert sorted(jobs) == list(range(len(sites.release)))


def supplier_loads(data, supplier, loads, *_):
    afresh = [data.work[supplier == number].sum(axis=0) for number in range(len(loads))]
    assert loads == pytest.approx(np.array(afresh), abs=1e-6)


def task_sequence(arrays, genomes, times, totals, *_):
    afresh = task_kernels.TaskTimes.of(arrays, times.scope)
    costs = [task_kernels.decode(arrays, genome, afresh) for genome in genomes]
    assert costs == pytest.approx([totals.cost, totals.best, totals.cost])


def ejection_chains(columns, state, *_):
    slack = IndexedPlants(chainsched.generate("multiplant", orders=40)).arrays.capacity.copy()
    for column in state.column:
        cell, first = columns.cell[column], columns.load_first[column]
        for offset in range(columns.length[column]):
            slack[cell + offset] -= columns.loads[first + offset]
    assert state.slack == pytest.approx(slack)
    cost, overloaded = state.totals.cost, state.totals.overloaded
    assert (cost, overloaded) == (pytest.approx(columns.cost[state.column].sum()), sum(slack < 0))


def both_sequences(arrays, state, *_):
    def cost(making, sending):
        made, sent, paid = arrays.make[making].cumsum()[np.argsort(making)], 0, 0
        for job in sending:
            sent = max(sent, made[job]) + arrays.distribute[job]
            paid += arrays.weight[job] * max(0, sent - arrays.due[job])
        return arrays.rate * made.sum() + paid

    afresh = cost(state.making, state.sending), cost(state.best_making, state.best_sending)
    assert (state.totals.cost, state.totals.best) == pytest.approx(afresh)


HYBRID_FLOW = {"kind": "flow", "jobs": 20, "cells": 4, "machines": 3, "max_release": 90}


@pytest.mark.parametrize(
    ("kernel", "check", "problem", "sizes"),
    [
        ("shop.ours.job.tabu.improve", tabu_search, "shop", {"jobs": 10, "cells": 10}),
        ("shop.ours.job.tabu.improve", tabu_search, "shop", {"kind": "flexible", "jobs": 12}),
        (
            "shop.ours.permutation.insertion.iterate",
            iterated_greedy,
            "shop",
            {"kind": "flow", "jobs": 15, "cells": 8, "max_release": 200},
        ),
        ("shop.ours.flow.job_orders.anneal", hybrid_flow_orders, "shop", HYBRID_FLOW),
        ("shop.ours.flow.sweeps.sweep", hybrid_flow_stage, "shop", HYBRID_FLOW),
        (
            "shop.ours.floor.rough_cut.anneal_order",
            product_order,
            "shop",
            {"jobs": 40, "cells": 4, "due_dates": 0.5},
        ),
        ("suppliers.kernels.anneal", supplier_lists, "suppliers", {"jobs": 20}),
        ("suppliers.kernels.anneal", supplier_lists, "suppliers", {"jobs": 20, "kind": "flexible"}),
        ("suppliers.ours.loads._anneal", supplier_loads, "suppliers", {"jobs": 20}),
        ("customization.kernels.anneal", task_sequence, "customization", {"orders": 12}),
        ("multiplant.ours.chains.anneal", ejection_chains, "multiplant", {"orders": 40}),
        ("negotiation.ours.annealing.anneal", both_sequences, "negotiation", {"jobs": 25}),
    ],
)
def test_a_kernels_state_after_each_slice_of_a_search(kernel, check, problem, sizes, monkeypatch):
    path, _, name = f"chainsched.heuristics.{kernel}".rpartition(".")
    module, checked = importlib.import_module(path), []
    compiled = getattr(module, name)

    def checking(*arguments):
        answer = compiled(*arguments)
        checked.append(check(*arguments))
        return answer

    monkeypatch.setattr(module, name, checking)
    quickly(chainsched.generate(problem, **sizes), iterations=3, parameters={"effort": 0.3})
    assert len(checked) > 2
