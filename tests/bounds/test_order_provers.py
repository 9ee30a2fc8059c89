"""Customization's two provers, each alone, so that nothing else can give the proof for it."""

import math
from functools import partial

import pytest
from hypothesis import assume, given, settings

import chainsched
from chainsched.bounds.customization import branch_and_bound
from chainsched.bounds.customization.branch_and_bound import BranchAndBound, Dive
from chainsched.bounds.customization.subject import OrdersSubject
from chainsched.bounds.shop.destructive import Attempt
from chainsched.bounds.shop.refutation import PROVING, prepare_bounding
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.problems.customization import PROBLEM
from chainsched.problems.customization.indexed import IndexedOrders
from support import styles, tiny
from support.cases import case, quickly
from support.enumeration import optimum
from support.methods import assert_proves


def begin(instance):
    step = PROBLEM.objective_step(instance)
    run = Run.begin(Budget(600), 0, partial(PROBLEM.check, instance), step)
    subject = OrdersSubject(IndexedOrders(instance), step)
    run.submit(subject.first_solution())
    return subject, run


def clauses(subject, run):
    """A step of the prover, or None if it refuses the instance."""
    bounding = prepare_bounding(subject, run)
    return bounding and Attempt(bounding, PROVING).step


def tree(subject, run):
    search = prepare_bounding(subject, run) and BranchAndBound.of(subject, run)
    return search and partial(Dive(search).step, 1)


def finish(prover, instance, best=math.inf):
    subject, run = begin(instance)
    step = prover(subject, run)
    while not run.finished():
        step()
        assert run.best.bound <= best * (1 + 1e-13)
    assert not run.best.refuted
    return run


@pytest.mark.parametrize("prover", [clauses, tree])
@settings(max_examples=40)
@given(instance=tiny.customizations())
def test_it_reaches_and_proves_the_enumerated_optimum(prover, instance):
    assume(prover(*begin(instance)))
    best = optimum(instance)
    assert_proves(finish(prover, instance, best), best)


@pytest.mark.parametrize("prover", [clauses, tree])
@settings(max_examples=15)
@given(styled=styles.restyled(tiny.customizations(4)))
def test_so_it_does_with_awkward_numbers(prover, styled):
    instance, exact = styled
    assume(prover(*begin(instance)))
    best = float(optimum(exact))
    assert_proves(finish(prover, instance, best), best)


@pytest.mark.parametrize("seed", range(6))
def test_the_two_agree_beyond_enumeration(seed, monkeypatch):
    """They share no rule. With no room in the queue, the branch and bound goes depth first."""
    monkeypatch.setattr(branch_and_bound, "_QUEUE_BYTES", seed % 2 * 1e8)
    sizes = {"orders": 4, "tasks": 4, "resources": 4, "slack": (0.5, 1.5, 3)[seed % 3]}
    data = chainsched.generate("customization", seed=seed, **sizes).to_dict()
    instance = chainsched.Customization.parse(data | {"holding_rate": 0.05})
    best = finish(clauses, instance).best.objective
    assert_proves(finish(tree, instance, best), best)


def test_auto_proves_the_case_whose_timing_the_decoder_cannot_express():
    """An independent CP-SAT model proved the value."""
    result = quickly(case("customization-9"), "auto", 60, parameters={"effort": 0.1})
    assert (result.status, result.objective) == ("optimal", 526.13426)
