"""A schedule as a network, whose best times are the dual of a minimum-cost flow.

A node's time is its operation's end. An arc's *slack* is its target's time, less its source's and
its gap. The times are optimal once every node is balanced, every arc with a negative slack carries
its most flow, and every arc with a positive slack its least. An arc's flow is then what one more
tick of its gap would cost.

The nodes are the operations, the makespan, and the *anchors*, which never move: time 0, and the
moment at which each machine is first free. Arc k leads to operation k from the node before it on
its machine.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.problem_data import NONE, SLOTS, ProblemData, Slot
from chainsched.heuristics.shop.ours.floor.rows import Choice, Job, Step
from chainsched.kernels.circulation import UNLIMITED
from chainsched.kernels.records import Real, Row, Table, Whole, record, table
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.model import TaskModel

MOST_FLOW = 2**50
"""All rates together are less than this. Only a cycle can resist so much."""


class Node(Row):
    time: Whole
    seen: Whole
    """The latest search that reached it."""
    excess: Whole
    """If positive it pays to delay the node, and if negative to advance it."""
    distance: Whole
    arrival: Whole
    """The last arc of its shortest path."""
    links: Whole
    """Where its arcs begin, but for the one to the next operation on its machine."""
    following: Whole
    """That operation, or else the makespan's node, whose arc carries nothing."""
    touched: Whole
    """The latest trial that changed it."""
    due: Whole
    early: Real
    late: Real
    rate: Real
    """What each tick costs, early or late."""
    choice: Whole
    length: Whole
    kind: Whole
    setup: Whole


class Arc(Row):
    source: Whole
    target: Whole
    gap: Whole
    flow: Whole
    least: Whole
    most: Whole
    """`UNLIMITED` makes it a constraint."""
    lag: Whole
    """Its gap without the target's own time, or `NONE` if the gap never changes."""
    touched: Whole


class Candidate(Row):
    """A node that a search can reach by an arc with slack."""

    distance: Whole
    node: Whole
    arc: Whole


class Tally(Row):
    cost: Real
    kept_cost: Real
    trial: Whole
    search: Whole
    nodes: Whole
    arcs: Whole
    """So many of each the trial has touched."""
    work: Whole
    """The nodes visited."""


class Network(NamedTuple):
    nodes: Table[Node]
    arcs: Table[Arc]
    kept_nodes: Table[Node]
    kept_arcs: Table[Arc]
    """Both as they were before the trial."""
    links: Array
    touched_nodes: Array
    touched_arcs: Array
    reached: Array
    frontier: Table[Candidate]
    tally: Tally
    mode_costs: Array
    """By choice."""
    makespan: int
    """Its node. The anchors follow."""
    scale: float
    """The flow that stands for a rate of 1."""

    def copy(self) -> "Network":
        """For another thread."""
        arrays: dict[str, Any] = {
            name: part.copy()
            for name, part in self._asdict().items()
            if isinstance(part, np.ndarray)
        }
        return self._replace(**arrays, tally=record(Tally))

    def keep(self, cost: float) -> None:
        """Make the whole network, which has this cost, the one that trials return to."""
        self.kept_nodes[:], self.kept_arcs[:] = self.nodes, self.arcs
        tally = self.tally
        tally.cost = tally.kept_cost = cost
        tally.trial, tally.nodes, tally.arcs = tally.trial + 1, 0, 0


def make_network(tasks: TaskModel, problem: ProblemData) -> Network:
    """No operation is on a machine yet."""
    nodes = _nodes(tasks, problem)
    rates = sum(nodes[column].sum() for column in (Node.early, Node.late, Node.rate))
    # A power of ten makes decimal rates whole, so that those which cancel leave no trickle.
    scale = 10.0 ** min(300, math.floor(math.log10(MOST_FLOW / 2) - math.log10(rates or 1)))
    nodes[Node.excess] = -np.rint(scale * nodes[Node.rate])
    rows = list(_arcs(tasks, problem, nodes, scale))
    arcs = table(Arc, len(rows))
    arcs[:] = [(source, target, gap, 0, *rest, 0) for source, target, gap, *rest in rows]

    ends = np.concatenate([arcs[Arc.target], arcs[Arc.source]])
    linked = np.flatnonzero(ends <= tasks.operations)
    linked = linked[np.argsort(ends[linked], kind="stable")]
    nodes[Node.links] = ends[linked].searchsorted(np.arange(len(nodes)))
    choices = problem.choices[Choice.operation].tolist(), problem.choices[Choice.mode].tolist()
    mode_costs = np.zeros(len(problem.choices))
    if tasks.has_modes:
        mode_costs[:] = [tasks.modes[op][mode].cost for op, mode in zip(*choices, strict=True)]
    return Network(
        nodes,
        arcs,
        table(Node, len(nodes)),
        table(Arc, len(arcs)),
        linked % len(arcs),
        np.zeros(len(nodes), np.int64),
        np.zeros(len(arcs), np.int64),
        np.zeros(len(nodes), np.int64),
        table(Candidate, 2 * len(arcs)),
        record(Tally),
        mode_costs,
        tasks.operations,
        scale,
    )


def _nodes(tasks: TaskModel, problem: ProblemData) -> Table[Node]:
    nodes, jobs = table(Node, tasks.operations + 2 + problem.machines), problem.jobs
    nodes[Node.following], nodes[Node.rate][tasks.operations] = (
        tasks.operations,
        tasks.costs.makespan,
    )
    nodes[Node.choice][: tasks.operations] = problem.steps[Step.choices][:-1]
    unfinished = jobs[Job.first_free] < jobs[Job.last]
    dated = unfinished & (jobs[Job.due] < FOREVER)
    last = jobs[Job.last] - 1
    nodes[Node.due][last[dated]] = (jobs[Job.due] - problem.steps[Step.wait][last])[dated]
    nodes[Node.early][last] = dated * np.array(tasks.costs.earliness or 0.0)
    nodes[Node.late][last] = dated * jobs[Job.tardiness]
    nodes[Node.rate][last] = unfinished * jobs[Job.flow]
    machines, states = nodes[-problem.machines :], problem.first_state[: SLOTS * problem.machines]
    machines[Node.time], machines[Node.kind] = (
        states[Slot.FREE :: SLOTS],
        states[Slot.KIND :: SLOTS],
    )
    return nodes


def _arcs(
    tasks: TaskModel, problem: ProblemData, nodes: Table[Node], scale: float
) -> Iterator[tuple[int, ...]]:
    """The source, target, gap, least and most flow, and lag of each."""
    makespan, zero = tasks.operations, tasks.operations + 1
    for op in range(tasks.operations):
        yield zero, op, 0, 0, 0, NONE
    yield zero, zero, 0, 0, 0, NONE
    yield zero, makespan, max(0, int(problem.settled.makespan)), 0, UNLIMITED, NONE
    firsts = problem.steps[Step.choices][:-1]
    longest = np.maximum.reduceat(problem.choices[Choice.time], firsts).tolist()
    early, late = (np.rint(scale * nodes[rate]).astype(int) for rate in (Node.early, Node.late))
    for op in tasks.free:
        release, varies = tasks.release[op], longest[op] > tasks.shortest[op]
        if early[op] or late[op]:
            yield zero, op, nodes[Node.due][op], -late[op], early[op], NONE
        for earlier in tasks.before[op]:
            yield earlier, op, 0, 0, UNLIMITED, tasks.wait[earlier]
        if all(release > tasks.release[earlier] for earlier in tasks.before[op]):
            yield zero, op, 0, 0, UNLIMITED, release
        if varies:  # While a trial loosens its other arcs, this one keeps it from falling for ever.
            yield zero, op, release, 0, UNLIMITED, NONE
        if problem.rates.makespan and not tasks.after[op]:
            yield op, makespan, tasks.wait[op], 0, UNLIMITED, NONE
