"""Simulated annealing on the machines' orders, and the loading of a first order."""

import math
from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.activity_list import ANY
from chainsched.heuristics.shop.ours.floor.placing import changeover
from chainsched.heuristics.shop.ours.floor.problem_data import ProblemData
from chainsched.heuristics.shop.ours.just_in_time.moves import (
    anchor_of,
    change_machine,
    choose,
    connect,
    overtake,
)
from chainsched.heuristics.shop.ours.just_in_time.network import Network
from chainsched.heuristics.shop.ours.just_in_time.timing import (
    balance,
    end_trial,
    retime,
    send,
    slack_of,
)
from chainsched.heuristics.shop.ours.just_in_time.tuning import JustInTimeTuning
from chainsched.kernels.circulation import UNLIMITED
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import inlined, kernel

# What a move costs apart from its timing, counted in nodes visited.
_OVERHEAD = 3


class Best(NamedTuple):
    cost: Array
    choice: Array
    end: Array


@inlined
def _soonest_choice(
    problem: ProblemData, network: Network, op: int, ready: int, wished: int, lasts: Array
) -> int:
    """The choice that misses the wished end by least, and takes the least of a machine's time."""
    best, least = 0, math.inf
    for index in range(problem.steps[op].choices, problem.steps[op + 1].choices):
        choice = problem.choices[index]
        last = network.nodes[lasts[choice.machine]]
        setup = changeover(problem, last.kind, choice) if choice.changes else 0
        score = max(wished, max(ready, last.time + setup) + choice.time) + setup + choice.time
        if score < least:
            best, least = index, score
    return best


@kernel
def load(
    problem: ProblemData, network: Network, order: Array, choice: Array, end: Array, lasts: Array
) -> None:
    """Put the operations on a new network in order, each as near to its ``end`` as it can be.

    A choice may be `ANY`, and ``lasts`` is work space.
    """
    nodes, makespan = network.nodes, network.nodes[network.makespan]
    network.tally.trial, makespan.time = 1, max(0, int(problem.settled.makespan))
    for machine in range(problem.machines):
        lasts[machine] = anchor_of(network, machine)
    for op in order:
        step, ready, index = problem.steps[op], problem.steps[op].release, choice[op]
        for earlier in problem.befores[step.befores : problem.steps[op + 1].befores]:
            ready = max(ready, nodes[earlier].time + problem.steps[earlier].wait)
        if index == ANY:
            index = _soonest_choice(problem, network, op, ready, end[op], lasts)
        machine, node, arc = problem.choices[index].machine, nodes[op], network.arcs[op]
        choose(problem, network, op, index)
        connect(problem, network, lasts[machine], op)
        node.time = max(end[op], ready + node.length, nodes[arc.source].time + arc.gap)
        arc.most, lasts[machine] = UNLIMITED, op
        makespan.time = max(makespan.time, node.time + step.wait)
    for index in range(len(network.arcs)):
        arc = network.arcs[index]
        if slack_of(network, arc):
            send(network, index, arc.least if slack_of(network, arc) > 0 else arc.most)


@kernel
def settle(network: Network, order: Array, done: int, work: int) -> int:
    """Balance the nodes in order, of which some are ``done``. Returns how many then are."""
    network.tally.work = 0
    while done < len(order) and network.tally.work < work:
        balance(network, order[done])
        done += 1
    return done


@inlined
def _remember(network: Network, free: Array, best: Best) -> None:
    if network.tally.kept_cost < best.cost[0]:
        best.cost[0] = network.tally.kept_cost
        for op in free:
            node = network.kept_nodes[op]
            best.choice[op], best.end[op] = node.choice, node.time


@kernel
def anneal(
    problem: ProblemData,
    network: Network,
    free: Array,
    tuning: JustInTimeTuning,
    work: int,
    temperature: float,
    best: Best,
    rng: Array,
) -> None:
    """From the best times for the present orders, until about ``work`` nodes have been visited."""
    tally = network.tally
    tally.work = 0
    while tally.work < work:
        tally.work += _OVERHEAD
        op = free[below(rng, len(free))]
        flexible = problem.steps[op + 1].choices - problem.steps[op].choices > 1
        if flexible and uniform(rng) < tuning.machine_share:
            change_machine(problem, network, op, rng)
        else:
            overtake(problem, network, op, tuning, rng)
        if tally.nodes:
            accepted = retime(network, tally.kept_cost - temperature * math.log(uniform(rng)))
            if accepted and tally.cost > tally.kept_cost:
                _remember(network, free, best)
            tally.work += tally.nodes
            end_trial(network, accepted)
    _remember(network, free, best)
