"""Simulated annealing on the list."""

import math
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.editing import FIRST, LAST, Edit, begin, touch, undo
from chainsched.heuristics.shop.ours.floor.moves import REFIT, propose
from chainsched.heuristics.shop.ours.floor.plant import Extras, Plant
from chainsched.heuristics.shop.ours.floor.pressure import find_critical
from chainsched.heuristics.shop.ours.floor.room import measure_room, refit
from chainsched.heuristics.shop.ours.floor.sweep import KEEP, cost_and_energy, retime
from chainsched.heuristics.shop.ours.floor.tape import Tape
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import inlined, kernel, unsigned

# What a move costs apart from its timing, counted in operations timed.
_OVERHEAD = 12
# The work between tracings, and between sortings, in lengths of the list. More is staler.
_TRACING, _SORTING = 2, 200
# The share of the moves that start from a critical operation. The rest clear the way for them.
_AIM = 0.8
# The weight of the latest tracing in the mean pressure. More follows it sooner, and less steadily.
_BLEND = 0.02


class Best(NamedTuple):
    cost: Array
    order: Array
    choice: Array
    bridged: Array

    @staticmethod
    def of(tape: Tape, cost: float) -> "Best":
        columns = tape.order, tape.ops["choice"], tape.ops["bridged"]
        return Best(np.array([cost]), *(column.copy() for column in columns))

    def copy(self) -> "Best":
        return Best(*(column.copy() for column in self))

    def put_on(self, tape: Tape) -> None:
        tape.order[:], tape.ops["wanted"], tape.ops["bridged"] = self[1:]


class Habits(NamedTuple):
    menu: Array
    """In order, each move stands here as often as it is to be drawn."""
    mean_time: float
    least_stake: float
    """What a move typically costs where no pressure shows it."""


class Spell(NamedTuple):
    """About so many operations are timed, while the heat falls from one value to the other."""

    work: int
    first_heat: float
    last_heat: float


@inlined
def _sort_by_start(tape: Tape) -> None:
    """Places then stand for times, and crews are given out in the order they are needed."""
    order, ops = tape.order, tape.ops
    for place in range(1, len(order)):
        op = order[place]
        while place > 0 and ops[order[place - 1]].start > ops[op].start:
            order[place] = order[place - 1]
            place -= 1
        order[place] = op


@inlined
def _remember(tape: Tape, best: Best, cost: float) -> None:
    best.cost[0] = cost
    for place in range(len(tape.order)):
        op = best.order[unsigned(place)] = tape.order[unsigned(place)]
        own = tape.ops[unsigned(op)]
        best.choice[unsigned(op)], best.bridged[unsigned(op)] = own.choice, own.bridged


@kernel
def anneal(
    plant: Plant,
    tape: Tape,
    edit: Edit,
    habits: Habits,
    spell: Spell,
    best: Best,
    rng: Array,
    extras: Extras,
) -> None:
    """The temperature is the heat times what a critical operation's delay by a mean time costs.

    Everything is inlined, and each large part only once: a call would copy some 200 arguments.
    """
    length, counts, work = len(tape.order), edit.counts, spell.work
    traced = ordered = work + 2**40
    pressed, changed, accepted, pressure, temperature = 0, True, False, -1.0, 0.0
    cost, energy = cost_and_energy(plant, tape)
    while work > 0 or accepted:
        allowed = KEEP
        if not accepted:
            begin(tape, edit)
            stale = traced - work > (_TRACING if changed else _SORTING) * length
            if stale and ordered - work > _SORTING * length:
                _sort_by_start(tape)
                touch(edit, 0, length - 1)
                work = ordered = work - length
            else:
                if stale:
                    pressed, mean = find_critical(plant, tape, edit.carried, edit.critical)
                    if habits.menu[len(habits.menu) - 1] == REFIT:
                        measure_room(plant, tape, edit.carried)
                    pressure = mean if pressure < 0 else pressure + _BLEND * (mean - pressure)
                    fall = (spell.first_heat / spell.last_heat) ** (work / spell.work)
                    stake = habits.least_stake + habits.mean_time * pressure
                    temperature, changed = spell.last_heat * fall * stake, False
                    work = traced = work - length // 2
                aimed = pressed > 0 and uniform(rng) < _AIM
                op = edit.critical[below(rng, pressed)] if aimed else tape.order[below(rng, length)]
                move = habits.menu[below(rng, len(habits.menu))]
                allowed = -temperature * math.log(uniform(rng))
                if move == REFIT:
                    refit(plant, tape, edit, op, pressure, allowed, rng)
                else:
                    propose(plant, tape, edit, move, op, habits.mean_time, rng)
                work -= _OVERHEAD
                if not counts[LAST]:
                    continue
        trial, timed = retime(plant, tape, counts[FIRST], counts[LAST], allowed, extras)
        work -= timed
        if allowed == KEEP:
            cost, energy = cost_and_energy(plant, tape)
            changed, accepted = True, False
            if cost < best.cost[0]:
                _remember(tape, best, cost)
        elif trial <= energy + allowed:
            accepted = True
        else:
            undo(tape, edit)
