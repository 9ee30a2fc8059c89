"""Annealing of both sides' sequences. A move is evaluated only as far as it changes anything."""

import math
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import inlined, kernel, signed, unsigned
from chainsched.kernels.orders import reorder
from chainsched.kernels.records import Real, Row, record
from chainsched.problems.negotiation.indexed import Arrays, Sequences


class Totals(Row):
    cost: Real
    best: Real
    """The least cost so far."""


class State(NamedTuple):
    making: Array
    sending: Array
    making_place: Array
    sending_place: Array
    made: Array
    """By job."""
    old_made: Array
    sent: Array
    """By place in the distributor's sequence, like the next two."""
    paid: Array
    trial_sent: Array
    best_making: Array
    best_sending: Array
    totals: Totals
    random: Array

    @staticmethod
    def of(arrays: Arrays, sequences: Sequences, random: Array) -> "State":
        size = len(sequences.making)
        current, best = Sequences.of(*sequences), Sequences.of(*sequences)
        places = Sequences.of(*map(np.argsort, sequences))
        made, old_made, sent, paid, trial_sent = np.zeros((5, size))
        totals = record(Totals)
        state = State(
            *current, *places, made, old_made, sent, paid, trial_sent, *best, totals, random
        )
        _load(arrays, state)
        return state


@kernel
def _load(arrays: Arrays, state: State) -> None:
    time = cost = 0.0
    for job in state.making:
        time = state.made[job] = time + arrays.make[job]
        cost += arrays.rate * time
    time = 0.0
    for place, job in enumerate(state.sending):
        time = state.sent[place] = max(time, state.made[job]) + arrays.distribute[job]
        state.paid[place] = arrays.weight[job] * max(0.0, time - arrays.due[job])
        cost += state.paid[place]
    state.totals.cost = state.totals.best = cost


@inlined
def _remake(arrays: Arrays, state: State, low: int, high: int) -> tuple[float, int, int]:
    """Update ``made``. Returns the change in cost and the distributor's places that it touches."""
    time = state.made[state.making[low - 1]] if low else 0.0
    change, first, last = 0.0, len(state.making), 0
    for place in range(low, high + 1):
        job = state.making[unsigned(place)]
        time += arrays.make[job]
        change += time - state.made[job]
        state.old_made[job], state.made[job] = state.made[job], time
        first, last = min(first, state.sending_place[job]), max(last, state.sending_place[job])
    return arrays.rate * change, first, last


@inlined
def _resend(
    arrays: Arrays, state: State, first: int, last: int, allowance: float
) -> tuple[float, int]:
    """The distributor's change in cost, and the place after the last that changes."""
    time = state.sent[first - 1] if first else 0.0
    change = 0.0
    for index in range(first, len(state.sending)):
        place = unsigned(index)
        job = state.sending[place]
        time = state.trial_sent[place] = max(time, state.made[job]) + arrays.distribute[job]
        change += arrays.weight[job] * max(0.0, time - arrays.due[job]) - state.paid[place]
        if index >= last and (
            time == state.sent[place] or (time > state.sent[place] and change > allowance)
        ):
            return change, index + 1
    return change, len(state.sending)


@inlined
def _try_move(
    arrays: Arrays, state: State, allowance: float, both_sides: bool, reach: float
) -> None:
    size = len(state.sending)
    source, distance = below(state.random, size), int(math.exp(reach * uniform(state.random)))
    target = source + distance if below(state.random, 2) else source - distance
    if not 0 <= target < size:
        return
    kind, swap = below(state.random, 8) if both_sides else 0, below(state.random, 2) == 0
    from_place = to_place = 0
    if kind > 0:
        from_place = signed(state.making_place[state.sending[source]])
        to_place = signed(state.making_place[state.sending[target]])
    if kind == 1:
        from_place, to_place, target = source, target, source

    low, high = min(from_place, to_place), max(from_place, to_place)
    first, last, change = min(source, target), max(source, target), 0.0
    if low < high:
        reorder(state.making, from_place, to_place, swap)
        change, touched_first, touched_last = _remake(arrays, state, low, high)
        first, last = min(first, touched_first), max(last, touched_last)
    reorder(state.sending, source, target, swap)
    further, end = _resend(arrays, state, first, last, allowance - change)

    if change + further > allowance:
        reorder(state.sending, target, source, swap)
        reorder(state.making, to_place, from_place, swap)
        for place in range(low, high + (low < high)):
            job = state.making[unsigned(place)]
            state.made[job] = state.old_made[job]
        return
    for place in range(low, high + 1):
        state.making_place[state.making[place]] = place
    for place in range(first, end):
        job, time = state.sending[place], state.trial_sent[place]
        state.sending_place[job], state.sent[place] = place, time
        state.paid[place] = arrays.weight[job] * max(0.0, time - arrays.due[job])
    state.totals.cost += change + further


@kernel
def anneal(arrays: Arrays, state: State, moves: int, temperature: float, both_sides: bool) -> None:
    """Without ``both_sides``, the manufacturer's sequence stays as it is."""
    size = len(state.sending)
    reach = math.log(max(2, size))
    for move in range(moves):
        _try_move(arrays, state, -temperature * math.log(uniform(state.random)), both_sides, reach)
        # Copying every new best of a long sequence would cost more than the moves.
        if state.totals.cost < state.totals.best and (size < 256 or move % 256 == 0):
            state.totals.best = state.totals.cost
            for place in range(size):
                state.best_making[place] = state.making[place]
                state.best_sending[place] = state.sending[place]
