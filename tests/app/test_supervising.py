"""`solve` borrows Python's global generator, and gives it back as it was."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import chainsched
from support.cases import case

INSTANCE = case("negotiation-two-orders")


def start_solve(pool):
    """Start a solve that lasts until the returned function is called."""
    began, may_end = threading.Event(), threading.Event()

    def method(instance, budget, rng):
        random.random()
        began.set()
        may_end.wait(120)

    def end():
        may_end.set()
        future.result()

    future = pool.submit(chainsched.solve, INSTANCE, method, iterations=1)
    assert began.wait(120)
    return end


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (0, 2, 1), (2, 1, 0)])
def test_overlapping_solves_restore_the_state_in_whatever_order_they_end(order):
    random.seed(12)
    with ThreadPoolExecutor(3) as pool:
        ends = [start_solve(pool) for _ in range(3)]
        for index in order:
            ends[index]()
    assert random.getstate() == random.Random(12).getstate()


def test_a_solve_inside_a_plug_in_leaves_the_plug_ins_draws_alone():
    states = []

    def outer(instance, budget, rng):
        states.append(random.getstate())
        chainsched.solve(instance, lambda *_: None, seed=1, iterations=1)
        states.append(random.getstate())

    chainsched.solve(INSTANCE, outer, iterations=1)
    assert states[0] == states[1]
