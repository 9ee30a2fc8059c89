"""The text layouts of public benchmarks with one job order, with earliness and with workers."""

from chainsched.formats.text.floors import with_setups
from chainsched.formats.text.lines import Cursor
from chainsched.formats.text.shops import Data, Numbering, in_order, paired_route, shop_data
from chainsched.problems.suppliers.instance import MAX_SUPPLIERS

_JIT_FIELDS = 5


def setup_flow_shop(cursor: Cursor) -> Data:
    """A row of times for each job, then for each machine the set-ups from job to job."""
    jobs, machines = cursor.sizes()
    data = shop_data(in_order(cursor.matrix(jobs, machines, "job")))
    return with_setups(cursor, data, range(1, machines + 1)) | {"permutation": True}


def distributed_flow_shop(cursor: Cursor) -> Data:
    """Identical factories are suppliers. A job's line has times, or pairs of machine and time."""
    jobs, machines = cursor.sizes()
    what = "the number of factories"
    factories = cursor.whole(cursor.row(what, 1)[0], what)
    if factories > MAX_SUPPLIERS:
        cursor.fail(f"{factories:,} factories; the limit is {MAX_SUPPLIERS}")
    # With one machine, bare times are a hybrid flow shop of one stage, which is the same problem.
    if len(cursor.peek()) == machines > 1:
        routes = in_order(cursor.matrix(jobs, machines, "job"))
    else:
        numbering, routes = Numbering(cursor, machines), []
        for job in range(1, jobs + 1):
            routes.append(paired_route(cursor.row(f"job {job} of {jobs}", 2 * machines), numbering))
            passed = [machine for step in routes[-1] for machine in step]
            if passed != sorted(set(passed)):
                cursor.fail(f"job {job} does not pass the machines in order", shape_fits=True)
    shop = shop_data(routes)
    suppliers = {f"F{number}": shop["cells"] for number in range(1, factories + 1)}
    return {
        "problem": "suppliers",
        "permutation": True,
        "suppliers": suppliers,
        "jobs": shop["jobs"],
    }


def just_in_time(cursor: Cursor) -> Data:
    """Every operation has a due date and two rates, so each is a job: J1.1, J1.2, ..."""
    count, machines = cursor.sizes()
    numbering = Numbering(cursor, machines)
    routes, keys = [], []
    for job in range(1, count + 1):
        row = cursor.row(f"job {job} of {count}", _JIT_FIELDS * machines)
        for step, first in enumerate(range(0, len(row), _JIT_FIELDS), 1):
            machine, time, due, early, late = row[first : first + _JIT_FIELDS]
            routes.append([{numbering.check(machine): time}])
            place = {"name": f"J{job}.{step}", "after": [f"J{job}.{step - 1}"] * (step > 1)}
            keys.append(place | {"due": due, "weight": late, "earliness_weight": early})
    data = shop_data(routes)
    jobs = [job | more for job, more in zip(data["jobs"], keys, strict=True)]
    return data | {"objective": {"tardiness": 1, "earliness": 1}, "jobs": jobs}


def fjs_workers(cursor: Cursor) -> Data:
    """A worker is a crew of one, and each pair of machine and worker is a mode."""
    header = cursor.row("the numbers of jobs, machines and workers", 3)
    count = cursor.whole(header[0], "the number of jobs")
    machines = Numbering(cursor, cursor.whole(header[1], "the number of machines"))
    workers = Numbering(cursor, cursor.whole(header[2], "the number of workers"), "worker")
    jobs = []
    for job in range(1, count + 1):
        operations = [
            {"modes": [{"cell": f"M{m}", "time": t, "needs": {f"W{w}": 1}} for (m, w), t in step]}
            for step in map(
                dict.items, _staffed(cursor, f"job {job} of {count}", machines, workers)
            )
        ]
        jobs.append({"name": f"J{job}", "operations": operations})
    return {
        "problem": "shop",
        "cells": {f"M{machine}": 1 for machine in sorted(machines.seen)},
        "crews": {f"W{worker}": 1 for worker in sorted(workers.seen)},
        "jobs": jobs,
    }


def _staffed(
    cursor: Cursor, what: str, machines: Numbering, workers: Numbering
) -> list[dict[tuple[int, int], float]]:
    """One job's line: for each operation, the time of each pair of machine and worker."""
    route = []
    with cursor.numbers_of_job(what) as take:
        for step in range(1, cursor.whole(take(), "the number of operations") + 1):
            times: dict[tuple[int, int], float] = {}
            for _ in range(cursor.whole(take(), "the number of an operation's machines")):
                machine = machines.check(take())
                for _ in range(cursor.whole(take(), "the number of a machine's workers")):
                    worker, time = workers.check(take()), take()
                    if times.setdefault((machine, worker), time) != time:
                        pair = f"machine {machine} with worker {worker}"
                        cursor.fail(f"operation {step} of {what} has two times on {pair}")
            route.append(times)
    return route
