"""The terms of a shop's objective."""

from chainsched.formulations.cpsat.base import Expression
from chainsched.formulations.cpsat.shop.variables import Variables


def objective(shop: Variables, setup_times: dict[int, Expression]) -> None:
    model, tasks, costs = shop.model, shop.tasks, shop.tasks.costs
    complete = [
        model.largest(*(shop.end[op] + tasks.wait[op] for op in tasks.endings(job)))
        for job in range(tasks.jobs)
    ]
    if costs.makespan:
        model.pay(costs.makespan, makespan := model.largest(*complete))
        _workloads(shop, makespan, setup_times)
    worst = []
    for end, weight, release, due in zip(
        complete, costs.weight, costs.release, costs.due, strict=True
    ):
        if costs.tardiness or costs.max_tardiness:
            model.pay(costs.tardiness * weight, late := model.lateness(end, due))
            worst.append((costs.max_tardiness * weight, late))
        if costs.late_jobs:
            model.pay(costs.late_jobs * weight, model.is_late(end, due))
        if costs.flow_time:
            model.pay(costs.flow_time * weight, model.largest(end - release))
    if costs.max_tardiness:
        model.pay_largest(worst)
    for end, rate, due in zip(complete, costs.earliness, costs.due, strict=False):
        model.pay_earliness(rate, end, due)
    for op in tasks.fixed_ops:
        model.pay(tasks.modes[op][0].cost, 1)
    for option in (option for options in shop.options.values() for option in options):
        model.pay(option.mode.cost, shop.used(option))
    for time in setup_times.values():
        model.pay(costs.setup_time, time)


def _workloads(shop: Variables, makespan: Expression, setup_times: dict[int, Expression]) -> None:
    """Redundant: a pool's work fits before the makespan. It bounds shops with a choice of pools."""
    for index, (pool, users) in enumerate(zip(shop.pools, shop.users, strict=True)):
        if users and not pool.private:
            options = (option for placement in users.values() for option in placement.options)
            work = shop.model.total((option.mode.time, shop.used(option)) for option in options)
            idle = min(shop.earliest[op] for op in users) + min(shop.tasks.tails[o] for o in users)
            shop.model.cp.add(work <= len(pool.machines) * (makespan - idle))
            if pool.has_setups:
                shop.model.cp.add(work + setup_times[index] <= makespan - shop.tasks.now)
