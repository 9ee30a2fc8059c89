"""Paper E's genetic operators, and its competing populations with Lotka–Volterra sizes."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from deap import tools

from chainsched.core.numbers import Array
from chainsched.heuristics.loops.genetic import Breeding, Chromosome, Tracker, crossing, swap_two

Population = list[Chromosome]

_COEFFICIENT_RANGE = (0.1, 10.0)
# Smaller than this share of its first size, a population no longer counts as coexisting.
_VIABLE = 0.1


class Competition(NamedTuple):
    """The paper's coefficients (8)-(9) are lost. These factors follow its description of them."""

    step: float
    """The time that passes in equation (7) for each generation."""
    nudge: float
    """For a population that is better on only one of best and mean cost."""
    swing: float
    """For one that is worse on both, and its inverse for one that is better on both."""


def one_point_order(first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
    """Each child keeps one parent's head, and takes the other jobs in the other's order."""
    cut = random.randrange(1, len(first))
    children = []
    for parent, other in ((first, second), (second, first)):
        head = set(parent[:cut])
        children.append(parent[:cut] + [job for job in other if job not in head])
    first[:], second[:] = children
    return first, second


def ranked_roulette(population: Population, count: int, pressure: float) -> Population:
    """Roulette on linear ranks: the best is ``pressure`` times as likely as the average."""
    ranked = tools.selBest(population, len(population))
    weights = np.linspace(pressure, 2 - pressure, len(ranked))
    return random.choices(ranked, weights.tolist(), k=count)


def paper_breeding(crossover: float, mutation: float, pressure: float) -> Breeding:
    def select(population: Population, count: int) -> Population:
        return ranked_roulette(population, count, pressure)

    return Breeding(select, crossing(one_point_order), swap_two, crossover, mutation)


def adjust_coefficients(coefficients: Array, best: Array, mean: Array, rules: Competition) -> Array:
    """``coefficients[i, j]`` is how hard population j presses on population i."""
    better = (best[:, None] < best) & (mean[:, None] < mean)
    factors = np.where(better, 1 / rules.swing, np.where(better.T, rules.swing, rules.nudge))
    adjusted: Array = np.clip(coefficients * factors, *_COEFFICIENT_RANGE)
    np.fill_diagonal(adjusted, 1)
    return adjusted


def next_sizes(sizes: Array, coefficients: Array, capacity: int, step: float) -> Array:
    """Equation (7) with growth rate K/N + 2, kept between 0 and K. Sizes need not be whole.

    At that rate, a step above a half overshoots the equilibrium by more each time.
    """
    growth = (capacity + 2 * sizes) * (capacity - coefficients @ sizes) / capacity
    return np.where(sizes >= 0.5, np.clip(sizes + step * growth, 0, capacity), 0)


class Ecosystem:
    def __init__(
        self,
        tracker: Tracker,
        create: Callable[[], Chromosome],
        count: int,
        size: int,
        merging: bool,
        rules: Competition,
    ) -> None:
        self._tracker, self._create, self._size, self._merging = tracker, create, size, merging
        self._capacity = count * size
        self._rules, self._sizes = rules, np.full(count, float(size))
        self._coefficients = np.ones((count, count))
        self.populations = [self._resized([], size) for _ in range(count)]
        self.merges = self.coexisting = 0
        """The merges, and the generations after which every population was viable."""

    def _resized(self, population: Population, size: int) -> Population:
        """Shrinking drops the worst; growing adds random individuals."""
        kept: Population = tools.selBest(population, size)
        return kept + self._tracker.rate(self._create() for _ in range(size - len(kept)))

    def evolve(self, breeding: Breeding, stall: int | None) -> None:
        tracker = self._tracker
        self._record()
        while tracker.advance(math.inf, stall):
            self.populations = [
                group and breeding.next_generation(group, tracker) for group in self.populations
            ]
            self._compete()
            self.coexisting += min(map(len, self.populations)) >= _VIABLE * self._size
            self._record()
            while self._merging and (pair := self._pair_to_merge()):
                self._merge_and_split(*pair)

    def _record(self) -> None:
        everyone = [member for population in self.populations for member in population]
        self._tracker.record(everyone, sizes=[len(population) for population in self.populations])

    def _compete(self) -> None:
        costs = [[member.cost for member in group] or [math.inf] for group in self.populations]
        best, mean = (np.array([summary(group) for group in costs]) for summary in (min, np.mean))
        self._coefficients = adjust_coefficients(self._coefficients, best, mean, self._rules)
        sizes = self._sizes = next_sizes(
            self._sizes, self._coefficients, self._capacity, self._rules.step
        )
        # The best individual always has a population to live in.
        sizes[best.argmin()] = max(2, sizes[best.argmin()])
        self.populations = [
            self._resized(group, int(n + 0.5))
            for group, n in zip(self.populations, sizes, strict=True)
        ]

    def _pair_to_merge(self) -> tuple[int, int] | None:
        if len(self.populations) < 2 or self._tracker.run.finished():
            return None
        by_size = sorted(
            range(len(self.populations)), key=lambda index: len(self.populations[index])
        )
        smallest, second = (len(self.populations[index]) for index in by_size[:2])
        if smallest == 0:
            return by_size[0], by_size[-1]
        return (by_size[0], by_size[1]) if smallest + second < self._size / 2 else None

    def _merge_and_split(self, first: int, second: int) -> None:
        merged = self._resized(self.populations[first] + self.populations[second], 2 * self._size)
        random.shuffle(merged)
        self.populations[first], self.populations[second] = merged[::2], merged[1::2]
        self._coefficients[[first, second], :] = self._coefficients[:, [first, second]] = 1
        self._sizes[[first, second]] = self._size
        self.merges += 1
