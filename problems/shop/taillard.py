"""The generators of Taillard, "Benchmarks for basic scheduling problems", EJOR 64 (1993)."""

from collections.abc import Iterator

MODULUS = 2**31 - 1

Routes = list[list[dict[int, int]]]
"""For each job and step, the machine from 0 with its time."""

_MAX_TIME = 99


def job_shop_routes(
    jobs: int, machines: int, time_seed: int, machine_seed: int, *, max_time: int = _MAX_TIME
) -> Routes:
    time_draws, machine_draws = _lehmer(time_seed), _lehmer(machine_seed)
    routes = []
    for _ in range(jobs):
        order = list(range(machines))
        for step in range(machines):
            other = step + int(next(machine_draws) * (machines - step))
            order[step], order[other] = order[other], order[step]
        routes.append([{machine: 1 + int(next(time_draws) * max_time)} for machine in order])
    return routes


def open_shop_routes(jobs: int, machines: int, time_seed: int, machine_seed: int) -> Routes:
    return [
        sorted(route, key=min) for route in job_shop_routes(jobs, machines, time_seed, machine_seed)
    ]


def flow_shop_routes(jobs: int, machines: int, time_seed: int) -> Routes:
    """The times are drawn machine by machine."""
    draws = _lehmer(time_seed)
    columns = [
        [{m: 1 + int(next(draws) * _MAX_TIME)} for _ in range(jobs)] for m in range(machines)
    ]
    return [list(route) for route in zip(*columns, strict=True)]


def _lehmer(seed: int) -> Iterator[float]:
    while True:
        seed = seed * 16807 % MODULUS
        yield seed / MODULUS
