"""Optima by trying everything, written from the problems' definitions alone."""

import functools
import math
from collections import Counter
from fractions import Fraction
from itertools import permutations, product


def _makespan(jobs, cells, routing):
    machines = [(cell, number) for cell, count in cells.items() for number in range(count)]

    @functools.cache
    def best(left, job_free, machine_free):
        if not any(left):
            return max(job_free, default=0)
        values = [math.inf]
        for j, steps in enumerate(left):
            for step, (m, (cell, _)) in product(
                steps if routing == "open" else steps[:1], enumerate(machines)
            ):
                if cell in (times := jobs[j].operations[step].times):
                    end = max(job_free[j], machine_free[m]) + times[cell]
                    rest = tuple(other for other in steps if other != step)
                    values.append(
                        best(
                            _put(left, j, rest), _put(job_free, j, end), _put(machine_free, m, end)
                        )
                    )
        return min(values)

    steps = tuple(tuple(range(len(job.operations))) for job in jobs)
    return best(steps, tuple(job.release for job in jobs), (0,) * len(machines))


def _put(values, index, value):
    return (*values[:index], value, *values[index + 1 :])


def shop(instance):
    return _makespan(instance.jobs, instance.cells, instance.routing)


def supplier_makespans(instance):
    """For every assignment: each job's supplier, and each supplier's least makespan."""

    @functools.cache
    def makespan(name, jobs):
        return _makespan(
            [instance.jobs[job] for job in jobs], instance.suppliers[name], instance.routing
        )

    for places in product(instance.suppliers, repeat=len(instance.jobs)):
        yield (
            places,
            [
                makespan(s, tuple(j for j, place in enumerate(places) if place == s))
                for s in instance.suppliers
            ],
        )


def suppliers(instance):
    return min(max(makespans) for _, makespans in supplier_makespans(instance))


def multiplant(instance):
    rates = instance.rates

    def placements(order):
        for plant, option in order.options.items():
            duration = len(next(iter(option.load.values())))
            for start in range(
                option.preparation + 1, instance.horizon - duration - option.transit + 2
            ):
                late = start + duration - 1 + option.transit - order.due
                timing = rates.tardiness * late if late > 0 else -rates.earliness * late
                load = {
                    (plant, r, start + k): need
                    for r, needs in option.load.items()
                    for k, need in enumerate(needs)
                }
                yield (
                    order.value * (timing + option.unit_cost + rates.transport * option.transit),
                    load,
                )

    def capacity(plant, resource, period):
        limit = instance.plants[plant][resource]
        return limit[period - 1] if isinstance(limit, tuple) else limit

    best = math.inf
    for plan in product(*map(placements, instance.orders)):
        if (cost := sum(cost for cost, _ in plan)) < best:
            loads = sum((Counter(load) for _, load in plan), Counter())
            best = cost if all(load <= capacity(*cell) for cell, load in loads.items()) else best
    return best


def negotiation_costs(instance, making, sending):
    made, time = {}, 0
    for job in making:
        made[job.name] = time = time + job.make
    late = time = 0
    for job in sending:
        time = max(time, made[job.name]) + job.distribute
        late += job.weight * max(0, time - job.due)
    return instance.rates.manufacturer * sum(made.values()), instance.rates.distributor * late


def negotiation(instance):
    orders = list(permutations(instance.jobs))
    return min(sum(negotiation_costs(instance, *pair)) for pair in product(orders, repeat=2))


def customization(instance):
    options = [o for order in instance.orders for t in order.tasks for o in t.options.values()]
    dues = [order.due for order in instance.orders]
    times = [*dues, *(option.time for option in options)]
    if all(isinstance(time, int) and time < 10 for time in times):
        return _every_start(instance)
    return _every_vertex(instance, math.lcm(*(Fraction(time).denominator for time in times)))


def _every_vertex(instance, per_unit):
    """In some best schedule each task is tied to time 0, its due date or a task tied before it."""
    tasks = {(order.name, t.name): t for order in instance.orders for t in order.tasks}
    due = {order.name: int(order.due * per_unit) for order in instance.orders}
    arcs = [((key[0], name), key) for key, task in tasks.items() for name in task.after]
    times = {
        key: {r: int(o.time * per_unit) for r, o in t.options.items()} for key, t in tasks.items()
    }

    def extensions(partial):
        placed = dict(partial)
        for key in tasks.keys() - placed.keys():
            earliest = max([0, *(placed[p][2] for p, q in arcs if q == key and p in placed)])
            latest = min([math.inf, *(placed[q][1] for p, q in arcs if p == key and q in placed)])
            ends = {due[key[0]], *(edge for _, *edges in placed.values() for edge in edges)}
            for resource, time in times[key].items():
                for start in {
                    0,
                    *(e for _, _, e in placed.values()),
                    *(end - time for end in ends),
                }:
                    end = start + time
                    clash = any(
                        r == resource and s < end and start < e for r, s, e in placed.values()
                    )
                    if earliest <= start and end <= latest and not clash:
                        yield partial | {(key, (resource, start, end))}

    def cost(placed):
        price = {key: tasks[key].options[resource].cost for key, (resource, _, _) in placed.items()}
        held = sum(price[p] * (placed[q][1] - placed[p][2]) for p, q in arcs)
        ends = {name: max(p[2] for key, p in placed.items() if key[0] == name) for name in due}
        late, weights = sum(max(0, ends[name] - due[name]) for name in due), instance.weights
        timed = weights.makespan * max(ends.values()) + weights.tardiness * late
        timed += weights.cost * instance.holding_rate * held
        return weights.cost * sum(price.values()) + Fraction(timed) / per_unit

    schedules = {frozenset()}
    for _ in tasks:
        schedules = {longer for partial in schedules for longer in extensions(partial)}
    return min(cost(dict(schedule)) for schedule in schedules)


def _every_start(instance):
    """Needs small whole times, and each order's tasks listed with successors first."""
    tasks = [(order, task) for order in instance.orders for task in reversed(order.tasks)]
    horizon = sum(max(option.time for option in task.options.values()) for _, task in tasks)
    weights, best = instance.weights, math.inf

    def extend(placed, cost):
        nonlocal best
        late = sum(
            max([0, *(p[2] - o.due for key, p in placed.items() if key[0] == o.name)])
            for o in instance.orders
        )
        total = (
            weights.cost * cost
            + weights.tardiness * late
            + weights.makespan * max([0, *(p[2] for p in placed.values())])
        )
        if total >= best or len(placed) == len(tasks):
            best = min(best, total)
            return
        order, task = tasks[len(placed)]
        earlier = [placed[order.name, name] for name in task.after]
        for resource, option in task.options.items():
            for start in range(max([0, *(p[2] for p in earlier)]), horizon - option.time + 1):
                end = start + option.time
                if not any(
                    r == resource and s < end and start < e for r, s, e, _ in placed.values()
                ):
                    held = sum(
                        instance.holding_rate * price * (start - done)
                        for _, _, done, price in earlier
                    )
                    extend(
                        placed | {(order.name, task.name): (resource, start, end, option.cost)},
                        cost + option.cost + held,
                    )

    extend({}, 0)
    return best


def optimum(instance):
    return globals()[instance.problem](instance)
