"""Hypothesis strategies for instances small enough to enumerate."""

from hypothesis import strategies as st

import chainsched

TIMES = st.sampled_from([3, 1, 0, 2, 2.5, 4, 7, 9, 0.1])
CELLS = ("A", "B", "C")


def _some(draw, names, values, least=1):
    chosen = draw(st.lists(st.sampled_from(names), min_size=least, max_size=2, unique=True))
    return {name: draw(values) for name in chosen}


def _jobs(draw, shapes):
    return [
        {
            "name": f"J{number}",
            "release": draw(st.sampled_from([0, 0, 1.5, 4])),
            "operations": [{"times": _some(draw, CELLS, TIMES)} for _ in range(length)],
        }
        for number, length in enumerate(draw(st.sampled_from(shapes)))
    ]


@st.composite
def shops(draw):
    return chainsched.Shop.parse(
        {
            "routing": draw(st.sampled_from(["fixed", "open"])),
            "cells": {cell: draw(st.integers(1, 2)) for cell in CELLS},
            "jobs": _jobs(draw, [(2, 2, 2), (3, 3), (1, 2, 1, 2), (3, 1, 2), (1,)]),
        }
    )


@st.composite
def flow_shops(draw, most_machines=2):
    cells = {"A": draw(st.integers(1, most_machines)), "B": most_machines}
    jobs = [
        {
            "name": f"J{n}",
            "release": draw(st.integers(0, 3)),
            "operations": [{"times": {c: draw(TIMES)}} for c in cells],
        }
        for n in range(draw(st.integers(3, 4)))
    ]
    return chainsched.Shop.parse({"cells": cells, "jobs": jobs})


@st.composite
def suppliers(draw):
    jobs = _jobs(draw, [(2, 2, 2), (1, 2, 1, 2), (1, 1, 1, 1), (2,)])
    return chainsched.Suppliers.parse(
        {
            "routing": draw(st.sampled_from(["fixed", "open"])),
            "suppliers": {
                "S1": dict.fromkeys(CELLS, 1),
                "S2": _some(draw, CELLS, st.integers(1, 2)),
            },
            "jobs": [job | {"supplier": draw(st.sampled_from(["S1", "S2", None]))} for job in jobs],
        }
    )


@st.composite
def multiplants(draw):
    def option():
        length = draw(st.integers(1, 3))
        needs = st.lists(st.sampled_from([2, 0, 1, 1.5, 3]), min_size=length, max_size=length)
        delays = {key: draw(st.integers(0, 1)) for key in ("preparation", "transit")}
        return delays | {
            "unit_cost": draw(st.sampled_from([0.5, 0, 0.62])),
            "load": _some(draw, ("R", "Q"), needs),
        }

    capacity = st.one_of(st.integers(3, 4), st.lists(st.integers(1, 5), min_size=5, max_size=5))
    orders = [
        {
            "name": f"O{number}",
            "value": draw(st.integers(0, 90)),
            "due": draw(st.integers(0, 7)),
            "options": {plant: option() for plant in _some(draw, ("F", "G"), st.none())},
        }
        for number in range(draw(st.integers(2, 4)))
    ]
    return chainsched.Multiplant.parse(
        {
            "horizon": 5,
            "rates": {"earliness": 0.02, "tardiness": 0.05, "transport": 0.01},
            "plants": {plant: {"R": draw(capacity), "Q": draw(capacity)} for plant in "FG"},
            "orders": orders,
        }
    )


@st.composite
def negotiations(draw):
    jobs = [
        {
            "name": f"J{n}",
            "make": draw(TIMES),
            "distribute": draw(TIMES),
            "due": draw(st.integers(0, 15)),
            "weight": draw(TIMES),
        }
        for n in range(draw(st.sampled_from([4, 3, 1])))
    ]
    rates = {
        side: draw(st.sampled_from([1, 0.5, 0, 3])) for side in ("manufacturer", "distributor")
    }
    return chainsched.Negotiation.parse({"rates": rates, "jobs": jobs})


@st.composite
def customizations(draw, most_tasks=5):
    shapes = [shape for shape in [(2, 2), (3, 1), (4,), (3, 2)] if sum(shape) <= most_tasks]
    option = st.fixed_dictionaries(
        {"time": st.sampled_from([2, 1, 0]), "cost": st.sampled_from([4, 0, 10, 2.5])}
    )
    orders = [
        {
            "name": f"O{number}",
            "due": draw(st.integers(-3, 6)),
            "tasks": [
                {
                    "name": f"T{task}",
                    "after": [
                        f"T{earlier}" for earlier in range(task) if draw(st.integers(0, 3)) < 3
                    ],
                    "options": _some(draw, CELLS, option),
                }
                for task in reversed(range(length))
            ],
        }
        for number, length in enumerate(draw(st.sampled_from(shapes)))
    ]
    weights = {
        key: draw(st.sampled_from([1, 0.1, 0, 5])) for key in ("cost", "makespan", "tardiness")
    }
    return chainsched.Customization.parse(
        {
            "holding_rate": draw(st.sampled_from([0.5, 0.05, 0])),
            "weights": weights,
            "orders": orders,
        }
    )


BY_PROBLEM = {
    "shop": st.one_of(shops(), flow_shops(), flow_shops(most_machines=1)),
    "suppliers": suppliers(),
    "multiplant": multiplants(),
    "negotiation": negotiations(),
    "customization": customizations(),
}
