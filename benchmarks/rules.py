"""Textbook constructive rules, written apart from the package so that they can judge it.

Each function gives solutions by the rule's name. They go through the checker like any other.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

import chainsched
from chainsched.core.errors import MethodError

Solutions = Iterator[tuple[str, Any]]


def shop(instance: chainsched.Shop) -> Solutions:
    """The package's named baselines, given the time to finish."""
    for method in ("dispatch", "neh"):
        with suppress(MethodError):
            result = chainsched.solve(instance, method, 600, workers=1)
            yield result.details.get("rule", method), result.solution


def suppliers(instance: chainsched.Suppliers) -> Solutions:
    """The longest job goes to the supplier with the least load on a machine, which dispatches."""
    loads = {name: dict.fromkeys(cells, 0.0) for name, cells in instance.suppliers.items()}
    shares: dict[str, list[Any]] = {name: [] for name in loads}

    def loaded(name: str, job: Any) -> dict[str, float]:
        load = dict(loads[name])
        for step in job.operations:
            time, cell = min((time, cell) for cell, time in step.times.items() if cell in load)
            load[cell] += time / instance.suppliers[name][cell]
        return load

    for job in sorted(
        instance.jobs, key=lambda job: -sum(min(step.times.values()) for step in job.operations)
    ):
        able = (name for name in loads if instance.can_make(name, job))
        name = min(able, key=lambda name: max(loaded(name, job).values()))
        loads[name] = loaded(name, job)
        shares[name].append(job)
    rows = []
    for name, jobs in shares.items():
        if jobs:
            found = (own.to_dict()["operations"] for _, own in shop(instance.shop_of(name, jobs)))
            best = min(found, key=lambda own: max(row["end"] for row in own))
            rows += [row | {"supplier": name} for row in best]
    yield "lpt", rows


def customization(instance: chainsched.Customization) -> Solutions:
    """A free resource takes the first of the waiting tasks that it does at most so much slower."""

    def work(order: Any) -> float:
        return sum(min(option.time for option in task.options.values()) for task in order.tasks)

    keys: dict[str, Callable[[Any], float]] = {
        "edd": lambda order: order.due,
        "spt": work,
        "due plus work": lambda order: order.due + len(instance.orders) / 20 * work(order),
    }
    for name, key in keys.items():
        for slowness in (1, 1.5):
            yield name, _dispatched(sorted(instance.orders, key=key), slowness)


def _dispatched(orders: list[Any], slowness: float) -> list[dict[str, Any]]:
    tasks = {(rank, task.name): task for rank, own in enumerate(orders) for task in own.tasks}
    graph = TopologicalSorter({k: [(k[0], name) for name in t.after] for k, t in tasks.items()})
    graph.prepare()
    queues: dict[str, list[tuple[int, str]]] = defaultdict(list)
    running: list[tuple[float, str, tuple[int, str]]] = []
    busy, rows, now = set(), {}, 0.0
    while graph.is_active():
        for key in graph.get_ready():
            least = min(option.time for option in tasks[key].options.values())
            for resource, option in tasks[key].options.items():
                if option.time <= slowness * least:
                    heapq.heappush(queues[resource], key)
        for resource, queue in queues.items():
            while queue and resource not in busy:
                if (key := heapq.heappop(queue)) not in rows:
                    end = now + tasks[key].options[resource].time
                    rows[key] = {"order": orders[key[0]].name, "task": key[1], "resource": resource}
                    rows[key] |= {"start": now, "end": end}
                    busy.add(resource)
                    heapq.heappush(running, (end, resource, key))
        now, resource, key = heapq.heappop(running)
        busy.remove(resource)
        graph.done(key)
    return list(rows.values())


def multiplant(instance: chainsched.Multiplant) -> Solutions:
    """Each order in turn takes the cheapest plant and start that still has room."""
    keys: dict[str, Callable[[Any], float]] = {
        "value": lambda order: -order.value,
        "edd": lambda order: order.due,
    }
    rates = instance.rates
    for name, key in keys.items():
        room = {
            (plant, resource): np.array(instance.capacities(plant, resource), float)
            for plant, resources in instance.plants.items()
            for resource in resources
        }
        rows = []
        for order in sorted(instance.orders, key=key):
            places = []
            for plant, option in order.options.items():
                lead = option.duration - 1 + option.transit
                for start in range(option.preparation + 1, instance.horizon - lead + 1):
                    late = start + lead - order.due
                    cost = max(rates.tardiness * late, -rates.earliness * late) + option.unit_cost
                    places.append((cost + rates.transport * option.transit, plant, start, lead))
            for _, plant, start, lead in sorted(places):
                load = order.options[plant].load
                spans = {r: room[plant, r][start - 1 : start - 1 + len(load[r])] for r in load}
                if all((span >= load[resource]).all() for resource, span in spans.items()):
                    for resource, span in spans.items():
                        span -= load[resource]
                    row = {"order": order.name, "plant": plant}
                    rows.append(row | {"start": start, "delivery": start + lead})
                    break
        yield name, rows


def negotiation(instance: chainsched.Negotiation) -> Solutions:
    """One sequence for both sides: the job with the least index at the time goes next."""
    make, distribute, due, weight = np.array(
        [(job.make, job.distribute, job.due, job.weight) for job in instance.jobs], float
    ).T
    size = (make + distribute) / 2
    indices: dict[str, Callable[[float], Any]] = {
        "spt": lambda now: make,
        "edd": lambda now: due,
        "wspt": lambda now: size / weight,
        "wmdd": lambda now: np.maximum(size, due - now) / weight,
        "atc": lambda now: (
            np.log(size / weight) + np.maximum(0, due - size - now) / (2 * size.mean())
        ),
    }
    for name, index in indices.items():
        taken, made, sent, rows = np.zeros(len(make), bool), 0.0, 0.0, []
        for _ in instance.jobs:
            job = int(np.where(taken, np.inf, index(sent)).argmin())
            start = max(sent, made + make[job])
            rows.append(
                {"job": instance.jobs[job].name, "make_start": made, "distribute_start": start}
            )
            taken[job], made, sent = True, made + make[job], start + distribute[job]
        yield name, rows


def best_rule(instance: Any) -> tuple[float | None, str | None]:
    """The least objective and its rule, if any rule gives a feasible solution."""
    rules = {own.__name__: own for own in (shop, suppliers, customization, multiplant, negotiation)}
    found = (
        (chainsched.verify(instance, own).objective, name)
        for name, own in rules[instance.problem](instance)
    )
    return min((pair for pair in found if pair[0] is not None), default=(None, None))
