"""What is tabu, and the choice of the best move that is not."""

from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.job.graph import JOB, MACHINE, NEVER, Graph, Layout, Moves
from chainsched.kernels.draws import below
from chainsched.kernels.jit import inlined, unsigned
from chainsched.kernels.records import Row, Whole

TABU_SLOTS = 2**14


class Counters(Row):
    iteration: Whole
    best: Whole
    """The least makespan so far."""


class Memory(NamedTuple):
    expiry: Array
    """By hash of an arc, or of an operation and a machine: the iteration until which it is tabu."""
    counters: Counters
    random: Array
    tenure: int
    """A move's reverse is tabu for 2 iterations and up to so many more."""


@inlined
def _slot(first: int, second: int) -> int:
    return unsigned(((first * 0x9E3779B1 >> 12) + second) & (TABU_SLOTS - 1))


@inlined
def _is_tabu(layout: Layout, graph: Graph, moves: Moves, move: int, memory: Memory) -> bool:
    operation, line, place = moves.operation[move], moves.line[move], moves.place[move]
    side = JOB if line >= layout.machines else MACHINE
    now = memory.counters.iteration
    if line != graph.line_of[side, operation]:
        return bool(memory.expiry[_slot(operation, layout.operations + line)] > now)
    for passed in range(graph.place[side, operation] + 1, place):
        if memory.expiry[_slot(graph.lines[passed], operation)] > now:
            return True
    for passed in range(place, graph.place[side, operation]):
        if memory.expiry[_slot(operation, graph.lines[passed])] > now:
            return True
    return False


@inlined
def forbid_undoing(layout: Layout, graph: Graph, moves: Moves, move: int, memory: Memory) -> None:
    operation, line, place = moves.operation[move], moves.line[move], moves.place[move]
    side = JOB if line >= layout.machines else MACHINE
    now = memory.counters.iteration
    if line != graph.line_of[side, operation]:
        left = layout.operations + graph.line_of[side, operation]
        memory.expiry[_slot(operation, left)] = now + 5 + below(memory.random, 10)
        return
    until = now + 2 + below(memory.random, memory.tenure)
    for passed in range(graph.place[side, operation] + 1, place):
        memory.expiry[_slot(operation, graph.lines[passed])] = until
    for passed in range(place, graph.place[side, operation]):
        memory.expiry[_slot(graph.lines[passed], operation)] = until


@inlined
def choose(layout: Layout, graph: Graph, moves: Moves, count: int, memory: Memory) -> int:
    """The best move that is not tabu, or failing that any.

    There is no aspiration: estimates that promise a new best are wrong too often to earn one.
    """
    choice, lowest, ties = -1, NEVER, 0
    for move in range(count):
        estimate = moves.estimate[move]
        if estimate > lowest or _is_tabu(layout, graph, moves, move, memory):
            continue
        ties = ties + 1 if estimate == lowest else 1
        if ties == 1 or below(memory.random, ties) == 0:
            choice, lowest = move, estimate
    return choice if choice >= 0 else below(memory.random, count)
