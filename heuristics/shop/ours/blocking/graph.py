"""The longest paths of a blocking job shop's schedule, from which some jobs may be missing.

An *event* is an operation's start. It follows its job's previous event, and the one that frees its
machine. Operations that swap machines wait for each other, and share one event.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel, unsigned
from chainsched.kernels.records import Row, Table, Whole

NO_PATH = -(2**30)
LONGEST = 2**29
"""Distances have 32 bits, so that the processor takes many at once."""
LANES = 32


class Step(Row):
    """An operation. Row 0 stands for none, and so does event 0."""

    job: Whole
    machine: Whole
    release: Whole
    time: Whole
    span: Whole
    """With the wait that follows."""
    rest: Whole
    """From its start to its job's completion."""
    previous: Whole
    next: Whole
    frees: Whole
    """The operation from whose start it frees its machine: its job's next one, if it blocks."""
    frees_after: Whole


class Sequences(NamedTuple):
    ops: Array
    """By machine. Each row has a 0 before its operations and one after them."""
    counts: Array


class State(IntEnum):
    FAR = 0
    ARRIVED = 1
    """Its job is ready for it."""
    STARTED = 2


class Node(Row):
    """An operation in the schedule."""

    state: Whole
    event: Whole
    source: Whole
    """The operation from whose start its machine is free."""
    lag: Whole
    follower: Whole
    """The next operation on its machine."""


class Event(Row):
    """With its two arcs from earlier events."""

    op: Whole
    head: Whole
    tail: Whole
    by_job: Whole
    job_lag: Whole
    by_machine: Whole
    machine_lag: Whole


class Graph(NamedTuple):
    steps: Table[Step]
    sequences: Sequences
    nodes: Table[Node]
    events: Table[Event]
    """Each after those that it waits for."""
    distances: Array
    """To each event of a window, from each. Row and column 0 stand for those outside."""


@inlined
def _start(graph: Graph, op: int, count: int, by_machine: int) -> int:
    """Add the operation's event, and return the number of events."""
    step, node, events = graph.steps[unsigned(op)], graph.nodes[unsigned(op)], graph.events
    event, by_job = events[unsigned(count + 1)], graph.nodes[unsigned(step.previous)].event
    event.op, event.tail, event.by_job, event.by_machine = op, step.rest, by_job, by_machine
    event.job_lag, event.machine_lag = graph.steps[unsigned(step.previous)].span, node.lag
    ready = max(step.release, events[unsigned(by_job)].head + event.job_lag)
    event.head = max(ready, events[unsigned(by_machine)].head + node.lag)
    node.state, node.event = State.STARTED.value, count + 1
    return count + 1


@inlined
def _arrive(graph: Graph, op: int, count: int) -> int:
    """Start the operation if its machine is free, or all of a swap if it completes one."""
    nodes, source = graph.nodes, graph.nodes[unsigned(op)].source
    if nodes[unsigned(source)].state == State.STARTED.value:
        return _start(graph, op, count, nodes[unsigned(source)].event)
    while nodes[unsigned(source)].state == State.ARRIVED.value:
        source = nodes[unsigned(source)].source
    nodes[unsigned(op)].state = State.ARRIVED.value
    if source == op:
        first = count + 1
        while nodes[unsigned(source)].state == State.ARRIVED.value:
            count = _start(graph, source, count, count if count >= first else 0)
            source = nodes[unsigned(source)].source
        shared = graph.events[unsigned(count)]
        for index in range(first, count):
            event = graph.events[unsigned(index)]
            nodes[unsigned(event.op)].event, shared.tail = count, max(shared.tail, event.tail)
    return count


@helper
def trace(graph: Graph) -> int:
    """List the events with their heads and tails, and return their number."""
    steps, nodes, events, (ops, counts) = graph.steps, graph.nodes, graph.events, graph.sequences
    for machine in range(len(counts)):
        for place in range(1, counts[machine] + 1):
            node = nodes[unsigned(ops[machine, unsigned(place)])]
            before = steps[unsigned(ops[machine, unsigned(place - 1)])]
            node.state, node.source, node.lag = State.FAR.value, before.frees, before.frees_after
            node.follower = ops[machine, unsigned(place + 1)]
            if steps[unsigned(ops[machine, unsigned(place)])].previous == 0:
                node.state = State.ARRIVED.value
    count = done = 0
    for machine in range(len(counts)):
        if nodes[unsigned(ops[machine, 1])].state == State.ARRIVED.value:
            count = _start(graph, ops[machine, 1], count, 0)
    while done < count:
        done += 1
        op = events[unsigned(done)].op
        step = steps[unsigned(op)]
        for holder in (step.previous, op):
            follower = nodes[unsigned(holder)].follower
            if (
                steps[unsigned(holder)].frees == op
                and nodes[unsigned(follower)].state == State.ARRIVED.value
            ):
                count = _start(graph, follower, count, nodes[unsigned(op)].event)
        if step.next:
            count = _arrive(graph, step.next, count)
    events[0].tail = 0
    for index in range(count, 0, -1):
        event = events[unsigned(index)]
        by_job, by_machine = events[unsigned(event.by_job)], events[unsigned(event.by_machine)]
        by_job.tail = max(by_job.tail, event.tail + event.job_lag)
        by_machine.tail = max(by_machine.tail, event.tail + event.machine_lag)
    events[0].tail = 0
    return count


@inlined
def makespan(graph: Graph, count: int) -> int:
    longest = 0
    for index in range(1, count + 1):
        event = graph.events[unsigned(index)]
        longest = max(longest, event.head + event.tail)
    return longest


@helper
def measure(graph: Graph, before: int, size: int) -> None:
    """Find the distances between so many events, after the first ``before``."""
    distances = graph.distances
    for row in range(1, size + 1):
        event = graph.events[unsigned(before + row)]
        by_job = distances[unsigned(max(0, event.by_job - before))]
        by_machine = distances[unsigned(max(0, event.by_machine - before))]
        own, job_lag, machine_lag = distances[unsigned(row)], event.job_lag, event.machine_lag
        for column in range(unsigned((row | (LANES - 1)) + 1)):
            own[column] = max(
                np.int32(by_job[column] + job_lag), np.int32(by_machine[column] + machine_lag)
            )
        own[unsigned(row)] = 0


@kernel
def heads(graph: Graph, starts: Array) -> int:
    """Fill in the starts of a whole schedule, and return its makespan."""
    count = trace(graph)
    for op in range(len(starts)):
        starts[op] = graph.events[graph.nodes[op].event].head
    return makespan(graph, count)
