"""Changes to the machines' orders. They leave arcs with no flow, and times that may break them."""

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.placing import changeover
from chainsched.heuristics.shop.ours.floor.problem_data import NONE, ProblemData
from chainsched.heuristics.shop.ours.just_in_time.network import Network, Node
from chainsched.heuristics.shop.ours.just_in_time.timing import send, touch_node
from chainsched.heuristics.shop.ours.just_in_time.tuning import JustInTimeTuning
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import helper, inlined, unsigned


@inlined
def anchor_of(network: Network, machine: int) -> int:
    return network.makespan + 2 + machine


@helper
def connect(problem: ProblemData, network: Network, previous: int, op: int) -> None:
    """Let the operation, or nothing if it is the makespan's node, follow a node on its machine."""
    touch_node(network, previous).following = op
    if op == network.makespan:
        return
    node, arc = touch_node(network, op), network.arcs[unsigned(op)]
    send(network, op, -arc.flow)
    choice, kind = problem.choices[unsigned(node.choice)], network.nodes[unsigned(previous)].kind
    setup = changeover(problem, kind, choice) if choice.changes else 0
    network.tally.cost += problem.rates.setup_time * (setup - node.setup)
    arc.source, arc.gap, node.setup = previous, setup + node.length, setup


@inlined
def choose(problem: ProblemData, network: Network, op: int, index: int) -> None:
    node, choice = touch_node(network, op), problem.choices[index]
    network.tally.cost += network.mode_costs[index] - network.mode_costs[node.choice]
    node.choice, node.length, node.kind = index, choice.time, choice.kind
    for link in network.links[node.links : network.nodes[op + 1].links]:
        arc = network.arcs[link]
        if arc.target == op and arc.lag != NONE and arc.gap != arc.lag + choice.time:
            send(network, link, -arc.flow)
            arc.gap = arc.lag + choice.time


@helper
def _put_behind(problem: ProblemData, network: Network, op: int, previous: int) -> None:
    following = touch_node(network, op).following
    connect(problem, network, network.arcs[unsigned(op)].source, following)
    connect(problem, network, op, network.nodes[unsigned(previous)].following)
    connect(problem, network, previous, op)


@inlined
def _neighbour(network: Network, op: int, way: int) -> int:
    """It is no operation if it is the makespan's node or beyond."""
    other: int = network.nodes[op].following if way > 0 else network.arcs[op].source
    return other


@inlined
def _middle(node: Node) -> int:
    """Doubled."""
    middle: int = 2 * node.time - node.length
    return middle


@inlined
def _pass(problem: ProblemData, network: Network, op: int, passed: int, way: int) -> None:
    if passed != op:
        _put_behind(problem, network, op, passed if way > 0 else network.arcs[passed].source)


@inlined
def _last_passed(network: Network, origin: int, middle: int, way: int) -> int:
    """Going from a node along its machine to a moment, doubled."""
    while True:
        other = _neighbour(network, origin, way)
        if other >= network.makespan or (middle - _middle(network.nodes[other])) * way <= 0:
            return origin
        origin = other


@helper
def _take_job_along(
    problem: ProblemData, network: Network, op: int, end: int, way: int, rng: Array
) -> None:
    """The operations that it would push on getting to this end pass those in their way."""
    nodes, steps = network.nodes, problem.steps
    while True:
        first = steps[op].afters if way > 0 else steps[op].befores
        count = (steps[op + 1].afters if way > 0 else steps[op + 1].befores) - first
        if not count:
            return
        other = (problem.afters if way > 0 else problem.befores)[first + below(rng, count)]
        if way > 0:
            end += steps[op].wait + nodes[other].length
        else:
            end -= steps[other].wait + nodes[op].length
        if (end - nodes[other].time) * way <= 0:
            return
        passed = _last_passed(network, other, 2 * end - nodes[other].length, way)
        _pass(problem, network, other, passed, way)
        op = other


@inlined
def overtake(
    problem: ProblemData, network: Network, op: int, tuning: JustInTimeTuning, rng: Array
) -> None:
    """Pass a few neighbours. The last of them may take the operation's place in exchange."""
    way = 2 * below(rng, 2) - 1
    passed = nearest = _neighbour(network, op, way)
    if passed >= network.makespan:
        return
    if not network.arcs[passed if way > 0 else op].flow and uniform(rng) > tuning.slack_share:
        return
    while uniform(rng) < tuning.pass_further:
        other = _neighbour(network, passed, way)
        passed = other if other < network.makespan else passed
    exchange = passed != nearest and uniform(rng) < tuning.exchange_share
    _pass(problem, network, op, passed, way)
    if exchange:
        _pass(problem, network, passed, nearest, -way)
    if uniform(rng) < tuning.job_share:
        for _ in range(1 + (exchange or passed == nearest)):
            mover, leader = network.nodes[op], network.nodes[passed]
            end = leader.time + (mover.length - leader.length if way < 0 else 0)
            _take_job_along(problem, network, op, end, way, rng)
            op, passed, way = passed, op, -way


@inlined
def _choice_on(problem: ProblemData, op: int, machine: int, rng: Array) -> int:
    """Any of the operation's choices there, or `NONE`."""
    taken, count = NONE, 0
    for index in range(problem.steps[op].choices, problem.steps[op + 1].choices):
        if problem.choices[index].machine == machine:
            count += 1
            taken = taken if below(rng, count) else index
    return taken


@inlined
def change_machine(problem: ProblemData, network: Network, op: int, rng: Array) -> None:
    """Take another choice, at about the same time. An operation there may come here instead."""
    node, first = network.nodes[op], problem.steps[op].choices
    count = problem.steps[op + 1].choices - first
    choice = first + (node.choice - first + 1 + below(rng, count - 1)) % count
    old, new = problem.choices[node.choice].machine, problem.choices[choice].machine
    home, previous = network.arcs[op].source, network.arcs[op].source
    if new != old:
        middle = _middle(node) + int((4 * uniform(rng) - 2) * (node.length + 1))
        previous = _last_passed(network, anchor_of(network, new), middle, 1)
    choose(problem, network, op, choice)
    _put_behind(problem, network, op, previous)
    other = _neighbour(network, op, 2 * below(rng, 2) - 1)
    if new != old and other < network.makespan and below(rng, 2):
        choice = _choice_on(problem, other, old, rng)
        if choice != NONE:
            choose(problem, network, other, choice)
            _put_behind(problem, network, other, home)
