"""Kernels for the asymmetric travelling salesman.

A tour is each city's successor. Annealing exchanges two neighbouring paths, which is the one change
of three arcs that reverses nothing. The crossover is Nagata's edge assembly: it takes over one
alternating cycle of the other parent's arcs at a time, and patches the subtours that this leaves.
"""

import math
from typing import NamedTuple

import numpy as np

from chainsched.core.numbers import Array
from chainsched.kernels.draws import below, uniform
from chainsched.kernels.jit import helper, inlined, kernel, signed, unsigned

NO_ARC = 2**60


class Assignment(NamedTuple):
    """A successor for some cities, and prices that no arc's length is below the sum of."""

    successor: Array
    predecessor: Array
    """Each is -1 where there is none yet."""
    leaving_price: Array
    entering_price: Array
    path_length: Array
    reached_from: Array
    is_settled: Array

    @staticmethod
    def of(distance: Array) -> "Assignment":
        successor, predecessor = np.full((2, len(distance)), -1, np.int64)
        leaving, length, source, settled = np.zeros((4, len(distance)), np.int64)
        entering = distance.min(axis=0)
        return Assignment(successor, predecessor, leaving, entering, length, source, settled)


@kernel
def assign(distance: Array, state: Assignment, city: int) -> None:
    """Give one more city a successor, by the shortest augmenting path."""
    cities, length, settled = len(distance), state.path_length, state.is_settled
    for other in range(cities):
        length[other], settled[other] = 2 * NO_ARC, 0
    source, nearest, reached = city, 0, 0
    while source >= 0:
        base, reached = reached - state.leaving_price[source], 2 * NO_ARC
        for other in range(cities):
            through = base + distance[source, other] - state.entering_price[other]
            if through < length[other]:
                length[other], state.reached_from[other] = through, source
            if length[other] < reached and not settled[other]:
                nearest, reached = other, length[other]
        settled[nearest], source = 1, state.predecessor[nearest]
    state.leaving_price[city] += reached
    for other in range(cities):
        if settled[other] and other != nearest:
            state.entering_price[other] -= reached - length[other]
            state.leaving_price[state.predecessor[other]] += reached - length[other]
    while nearest >= 0:
        source = state.predecessor[nearest] = state.reached_from[nearest]
        nearest, state.successor[source] = state.successor[source], nearest


class Graph(NamedTuple):
    distance: Array
    neighbours: Array
    """By city: the most promising successors."""


class Space(NamedTuple):
    order: Array
    place: Array
    predecessor: Array
    subtour: Array
    """By city: a city that stands for its subtour."""
    size: Array
    trial: Array
    is_tried: Array
    random: Array

    @staticmethod
    def of(cities: int, random: Array) -> "Space":
        order, place, predecessor, subtour, size, trial, tried = np.zeros((7, cities), np.uint32)
        return Space(order, place, predecessor, subtour, size, trial, tried, random)


@inlined
def _copy(source: Array, target: Array) -> None:
    for city in range(len(source)):
        target[city] = source[city]


@inlined
def _length(graph: Graph, tour: Array) -> int:
    length = 0
    for city in range(len(tour)):
        length += graph.distance[city, tour[city]]
    return length


@inlined
def _label(space: Space, tour: Array, first: int, label: int) -> None:
    city = unsigned(first)
    while space.subtour[city] != label:
        space.subtour[city], space.predecessor[tour[city]] = label, city
        space.size[label] += 1
        city = tour[city]


@inlined
def _cheapest_patch(graph: Graph, space: Space, tour: Array, label: int) -> tuple[int, int]:
    """A city of the subtour and one outside it, which are to exchange their successors."""
    distance, least, best, city = graph.distance, 4 * NO_ARC, (-1, -1), unsigned(label)
    for _ in range(space.size[label]):
        for target in graph.neighbours[city]:
            if space.subtour[target] != label:
                other = space.predecessor[target]
                rise = distance[city, target] + distance[other, tour[city]]
                rise -= distance[city, tour[city]] + distance[other, target]
                if rise < least:
                    least, best = rise, (signed(city), signed(other))
        city = tour[city]
    outside = 0
    while space.subtour[outside] == label:
        outside += 1
    return best if best[0] >= 0 else (label, outside)


@kernel
def patch(graph: Graph, space: Space, tour: Array) -> int:
    """Join subtours into a tour, the smallest first, and return its length."""
    cities, subtours = len(tour), 0
    for city in range(cities):
        space.subtour[city], space.size[city] = cities, 0
    for city in range(cities):
        if space.subtour[city] == cities:
            _label(space, tour, city, city)
            subtours += 1
    for _ in range(subtours - 1):
        smallest, least = 0, cities
        for label in range(cities):
            if 0 < space.size[label] < least:
                smallest, least = label, signed(space.size[label])
        city, other = _cheapest_patch(graph, space, tour, smallest)
        _label(space, tour, city, signed(space.subtour[other]))
        space.size[smallest] = 0
        tour[city], tour[other] = tour[other], tour[city]
        space.predecessor[tour[city]], space.predecessor[tour[other]] = city, other
    return _length(graph, tour)


@kernel
def assemble(graph: Graph, space: Space, tour: Array, donor: Array, tries: int) -> int:
    """Take over the donor's cycles that do not lengthen the tour, and return its length."""
    cities, length, trial = len(tour), _length(graph, tour), space.trial
    for city in range(cities):
        space.is_tried[city] = 0
    offset = below(space.random, cities)
    for count in range(cities):
        city = unsigned((offset + count) % cities)
        if tries and tour[city] != donor[city] and not space.is_tried[city]:
            tries -= 1
            for each in range(cities):
                trial[each], space.predecessor[tour[each]] = tour[each], each
            while trial[city] != donor[city]:
                trial[city], space.is_tried[city] = donor[city], 1
                city = space.predecessor[donor[city]]
            patched = patch(graph, space, trial)
            if patched <= length:
                length = patched
                _copy(trial, tour)
    return length


@helper
def _exchange_paths(space: Space, one: int, two: int, three: int) -> None:
    """Of the three paths that begin at these places."""
    first, after = min(one, two, three), max(one, two, three)
    middle = one + two + three - first - after
    for place in range(first, middle):
        space.trial[unsigned(place + after - middle)] = space.order[unsigned(place)]
    for place in range(middle, after):
        space.trial[unsigned(place + first - middle)] = space.order[unsigned(place)]
    for place in range(unsigned(first), unsigned(after)):
        space.order[place] = city = space.trial[place]
        space.place[city] = place


@inlined
def _before(space: Space, place: int) -> int:
    return unsigned(space.order[unsigned(place - 1 if place else len(space.order) - 1)])


@kernel
def anneal(graph: Graph, space: Space, tour: Array, moves: int, temperature: float) -> int:
    """Returns the length of the tour that it ends with."""
    distance, cities, city = graph.distance, len(tour), unsigned(0)
    for place in range(cities):
        space.order[place], space.place[city], city = city, place, tour[city]
    for _ in range(moves):
        one = below(space.random, cities)
        city, displaced = _before(space, one), space.order[unsigned(one)]
        target = graph.neighbours[city, below(space.random, graph.neighbours.shape[1])]
        if target == displaced:
            continue
        two = signed(space.place[target])
        second = _before(space, two)
        most = -temperature * math.log(uniform(space.random))
        most += distance[city, displaced] + distance[second, target] - distance[city, target]
        for closing in graph.neighbours[second]:
            three = signed(space.place[closing])
            if signed(one < two) + signed(two < three) + signed(three < one) == 2:
                third = _before(space, three)
                rise = distance[second, closing] + distance[third, displaced]
                if rise - distance[third, closing] <= most:
                    _exchange_paths(space, one, two, three)
                    break
    for place in range(cities):
        tour[_before(space, place)] = space.order[place]
    return _length(graph, tour)
