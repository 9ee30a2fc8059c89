"""The least cost of the times under the edges that hold, where starting early is not always best.

That is a flow problem. Its flows combine the edges and bounds that carry them into one sum, which
then prunes and explains as any other does.
"""

from typing import NamedTuple

import numpy as np

from chainsched.bounds.learning.literals import TRUE, holds, value_of, view_of
from chainsched.bounds.learning.sums import NEVER_DUE, Sums, Term, propagate_sum
from chainsched.bounds.learning.trail import Trail
from chainsched.core.numbers import Array
from chainsched.kernels.circulation import UNLIMITED, Arc, Network, Node, link, minimise, send
from chainsched.kernels.jit import helper, inlined, unsigned64
from chainsched.kernels.records import Row, Table, Whole, table


class Wait(Row):
    """An edge whose slack costs ``rate`` times the operand of one of the fixed terms."""

    edge: Whole
    term: Whole
    rate: Whole


class TimingRules(NamedTuple):
    """The network's last node is time 0. Its arcs are the edges, and then three for each other
    node: its lower bound, its upper bound and its due date.
    """

    times: Table[Term]
    """Each node's view, and its cost. A rate may be negative, and a jump is left out."""
    fixed: Table[Term]
    """The sum's terms that are no times."""
    edges: Array
    """The rows are sources and targets, both as nodes, gaps and guards."""
    waits: Table[Wait]
    horizon: int


NO_TIMING = TimingRules(
    table(Term, 0), table(Term, 0), np.zeros((4, 0), np.int64), table(Wait, 0), 0
)


class Timing(NamedTuple):
    """One prover's work space."""

    rules: TimingRules
    network: Network
    paid: Array
    """By edge, what the network pays for a tick of its slack."""
    root: Array
    """The bounds as they were when nothing was decided."""
    combined: Sums
    at_root: Array

    @staticmethod
    def of(rules: TimingRules, views: int) -> "Timing":
        times, (source, target, gap, _) = rules.times, rules.edges
        node, zero = np.arange(len(times)), np.full(len(times), len(times))
        due = np.minimum(times[Term.due], rules.horizon)
        own = np.array([[zero, node, node], [node, zero, zero], [0 * due, 0 * due, -due]])
        columns = np.hstack([[source, target, gap], own.transpose(0, 2, 1).reshape(3, -1)])
        network, unlimited = Network.of(len(times) + 1, *columns), np.full(len(times), UNLIMITED)
        capacity = network.arcs[Arc.capacity]
        capacity[: 2 * len(gap) : 2] = UNLIMITED
        capacity[2 * len(gap) :: 2] = np.array([unlimited, unlimited, times[Term.slope]]).T.ravel()
        capacity[2 * len(gap) + 1 :: 6] = np.maximum(times[Term.rate], 0)
        capacity[2 * len(gap) + 3 :: 6] = np.maximum(-times[Term.rate], 0)
        terms = len(rules.fixed) + len(times) + len(gap)
        combined = Sums(np.zeros(2, np.int64), np.zeros(1, np.int64), table(Term, terms))
        paid, root, at_root = (np.zeros(size, np.int64) for size in (len(gap), views, terms))
        return Timing(rules, network, paid, root, combined, at_root)

    def best_times(self) -> Array:
        """Those of the last propagation."""
        times: Array = self.network.nodes[Node.time][:-1]
        return times


@helper
def propagate_timing(timing: Timing, trail: Trail) -> tuple[bool, int]:
    """The edges must be at their fixpoint. Returns whether there is no conflict, and the work."""
    network, bound = timing.network, trail.bound
    if trail.counters.depth == 0:
        for view in range(len(bound)):
            timing.root[view] = value_of(bound[view])
    _set_bounds(timing, bound)
    _set_edges(timing, bound)
    work = minimise(network, UNLIMITED) + 2 * len(timing.paid)
    zero = network.nodes[len(network.nodes) - 1].time
    for node in network.nodes:
        node.time -= zero
    _combine(timing, bound)
    return propagate_sum(timing.combined, 0, trail, timing.at_root), work


@inlined
def _set_bounds(timing: Timing, bound: Array) -> None:
    network, times = timing.network, timing.rules.times
    for node in network.nodes:
        node.first_arc = -1
    for number, term in enumerate(times):
        index = 2 * len(timing.paid) + 6 * number
        least, most = value_of(bound[term.operand]), -value_of(bound[term.operand ^ 1])
        network.nodes[number].time = min(most, max(least, network.nodes[number].time))
        network.arcs[index].gap, network.arcs[index + 1].gap = least, -least
        network.arcs[index + 2].gap, network.arcs[index + 3].gap = -most, most
        for offset in range(0, 6 if term.slope else 4, 2):
            link(network, index + offset)


@inlined
def _set_edges(timing: Timing, bound: Array) -> None:
    """An edge that no longer holds gives up its flow. A reverse arc's capacity is the flow, plus
    what the slack costs.
    """
    network, rules = timing.network, timing.rules
    for wait in rules.waits:
        rate = wait.rate * value_of(bound[rules.fixed[wait.term].operand])
        reverse = network.arcs[2 * wait.edge + 1]
        reverse.capacity += rate - timing.paid[wait.edge]
        timing.paid[wait.edge] = rate
        if reverse.capacity < 0:
            send(network, 2 * wait.edge, -reverse.capacity)
    for edge, guard in enumerate(rules.edges[3]):
        if holds(bound, guard):
            link(network, 2 * edge)
        elif network.arcs[unsigned64(2 * edge + 1)].capacity:
            send(network, 2 * edge + 1, network.arcs[2 * edge + 1].capacity)


@inlined
def _combine(timing: Timing, bound: Array) -> None:
    """The sum of each arc's flow times its gap, in which a bound's gap is its view."""
    arcs, rules, combined = timing.network.arcs, timing.rules, timing.combined
    combined.first[1] = combined.constant[0] = 0
    for term in rules.fixed:
        _add_term(timing, term.operand, term.rate, term.bounded)
    for number, term in enumerate(rules.times):
        index = 2 * len(timing.paid) + 6 * number
        combined.constant[0] += arcs[index + 5].capacity * arcs[index + 4].gap
        rate = arcs[index + 1].capacity - arcs[index + 3].capacity
        if rate:
            _add_term(timing, term.operand ^ (rate < 0), abs(rate), True)
    for edge, guard in enumerate(rules.edges[3]):
        flow = arcs[unsigned64(2 * edge + 1)].capacity - timing.paid[edge]
        if flow:
            combined.constant[0] += flow * rules.edges[2, edge]
            if guard != TRUE:
                term = _add_term(timing, view_of(guard), 0, False)
                _rest_on(timing, term, value_of(guard), flow)
    for wait in rules.waits:
        term = combined.terms[wait.term]
        taken = timing.paid[wait.edge] - arcs[2 * wait.edge + 1].capacity
        if taken > wait.rate * timing.root[term.operand]:
            _rest_on(timing, term, value_of(bound[term.operand]), timing.paid[wait.edge])


@inlined
def _add_term(timing: Timing, view: int, rate: int, bounded: int) -> Term:
    place = timing.combined.first[1]
    timing.combined.first[1] += 1
    term: Term = timing.combined.terms[place]
    term.operand, term.rate, term.due, term.jump, term.bounded = view, rate, NEVER_DUE, 0, bounded
    timing.at_root[place] = timing.root[view]
    return term


@inlined
def _rest_on(timing: Timing, term: Term, value: int, flow: int) -> None:
    """Unless the operand reaches this value, the sum loses the most that the flow can be worth."""
    worth = flow * 2 * timing.rules.horizon
    term.due, term.jump = value - 1, term.jump + worth
    timing.combined.constant[0] -= worth
