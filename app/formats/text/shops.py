"""The text layouts of the public shop benchmarks. Machines keep the file's numbers: M0, M1, ..."""

from collections.abc import Sequence
from typing import Any

from chainsched.core.words import listed
from chainsched.formats.notices import notice
from chainsched.formats.text.lines import Cursor

Route = list[dict[int, float]]
Data = dict[str, Any]


def shop_data(routes: Sequence[Route], routing: str = "fixed", stages: Sequence[int] = ()) -> Data:
    prefix = "S" if stages else "M"
    used = sorted({cell for route in routes for times in route for cell in times})
    jobs = [
        {
            "name": f"J{number}",
            "operations": [{"times": {f"{prefix}{c}": t for c, t in o.items()}} for o in route],
        }
        for number, route in enumerate(routes, 1)
    ]
    cells = {f"{prefix}{cell}": stages[cell - 1] if stages else 1 for cell in used}
    return {"problem": "shop", "routing": routing, "cells": cells, "jobs": jobs}


def in_order(matrix: Sequence[Sequence[float]]) -> list[Route]:
    return [[{cell: time} for cell, time in enumerate(row, 1)] for row in matrix]


class Numbering:
    """Accepts machines, or workers, counted from 0 or from 1, but not both."""

    def __init__(self, cursor: Cursor, count: int, kind: str = "machine") -> None:
        self._cursor, self._count, self._kind = cursor, count, kind
        self.seen: set[int] = set()

    def check(self, value: float) -> int:
        number = self._cursor.whole(value, f"a {self._kind}'s number", 0)
        self.seen.add(number)
        if number > self._count or (0 in self.seen and self._count in self.seen):
            cause = f"{self._kind} {max(self.seen)} does not exist: there are {self._count}"
            counted = ", counted from 0" if 0 in self.seen else ""
            self._cursor.fail(cause + counted, shape_fits=True)
        return number


def paired_route(row: Sequence[float], numbering: Numbering) -> Route:
    return [{numbering.check(m): time} for m, time in zip(row[::2], row[1::2], strict=True)]


def orlib(cursor: Cursor) -> Data:
    jobs, machines = cursor.sizes()
    numbering = Numbering(cursor, machines)
    routes = []
    for job in range(jobs):
        row = cursor.row(f"job {job + 1} of {jobs}", 2 * machines)
        routes.append(paired_route(row, numbering))
    return shop_data(routes)


def orlib_uneven(cursor: Cursor) -> Data:
    """Jobs may have any length, and may end in ``-1 -1``."""
    jobs, machines = cursor.sizes()
    numbering = Numbering(cursor, machines)
    routes, unmarked = [], []
    for job in range(1, jobs + 1):
        what, ended = f"job {job} of {jobs}", cursor.peek()[-2:] == ["-1", "-1"]
        row = cursor.row(what, but_last=2 * ended)
        if len(row) % 2 or not row:
            cursor.fail(f"expected pairs of machine and time for {what}, found {len(row)} numbers")
        routes.append(paired_route(row, numbering))
        unmarked += [f"J{job}"] * (len(row) != 2 * machines and not ended)
    if unmarked and not cursor.peek():
        notice(f"Not every job has {machines} operations: see {listed(unmarked, 5)}.")
    return shop_data(routes)


def _times_and_machines(cursor: Cursor, captions: tuple[str, ...], routing: str) -> Data:
    def caption(*expected: str) -> None:
        text = " ".join(cursor.words(f'the caption "{expected[0]}"')).strip(" :").lower()
        if text not in expected:
            cursor.fail(f'expected the caption "{expected[0]}"')

    jobs, machines = cursor.sizes(spare=4)
    caption(*captions)
    times = cursor.matrix(jobs, machines, "the times of job")
    caption("machines")
    numbering = Numbering(cursor, machines)
    routes = []
    for job, durations in enumerate(times, 1):
        row = cursor.row(f"the machines of job {job} of {jobs}", machines)
        routes.append([{numbering.check(m): time} for m, time in zip(row, durations, strict=True)])
    return shop_data(routes, routing)


def taillard(cursor: Cursor) -> Data:
    return _times_and_machines(cursor, ("times", "processing times"), "fixed")


def taillard_open(cursor: Cursor) -> Data:
    return _times_and_machines(cursor, ("processing times",), "open")


def fjs(cursor: Cursor) -> Data:
    jobs, machines = cursor.sizes(spare=1)
    numbering = Numbering(cursor, machines)
    return shop_data([fjs_route(cursor, f"job {n + 1} of {jobs}", numbering) for n in range(jobs)])


def fjs_route(cursor: Cursor, what: str, numbering: Numbering, steps: int | None = None) -> Route:
    """One line. It begins with its number of operations, unless ``steps`` gives that."""
    route = []
    with cursor.numbers_of_job(what) as take:
        for step in range(1, (steps or cursor.whole(take(), "the number of operations")) + 1):
            times: dict[int, float] = {}
            for _ in range(cursor.whole(take(), "the number of an operation's machines")):
                machine, time = numbering.check(take()), take()
                if times.setdefault(machine, time) != time:
                    cursor.fail(f"operation {step} of {what} has two times on machine {machine}")
            route.append(times)
    return route


def fjs_matrix(cursor: Cursor) -> Data:
    jobs, machines = cursor.sizes()
    counts = [cursor.whole(n, "a job's operations") for n in cursor.row("the jobs' lengths", jobs)]
    routes: list[Route] = []
    for job, count in enumerate(counts, 1):
        routes.append([])
        for step in range(count):
            row = cursor.row(f"operation {step + 1} of job {job}", machines)
            if not any(row):
                cursor.fail(f"no machine can do operation {step + 1} of job {job}")
            routes[-1].append({machine: time for machine, time in enumerate(row, 1) if time})
    return shop_data(routes)


def open_shop(cursor: Cursor) -> Data:
    jobs, machines = cursor.sizes()
    return shop_data(in_order(cursor.matrix(jobs, machines, "job")), "open")


def open_shop_with_bounds(cursor: Cursor) -> Data:
    if len(cursor.words("the bounds")) != 2:
        cursor.fail("expected a lower and an upper bound")
    jobs, machines = cursor.sizes()
    by_machine = cursor.matrix(machines, jobs, "machine")
    return shop_data(in_order(list(zip(*by_machine, strict=True))), "open")


def _stages(cursor: Cursor) -> tuple[int, list[int]]:
    jobs, stages = cursor.sizes()
    counts = cursor.row("the machines of each stage", stages)
    return jobs, [cursor.whole(count, "a stage's number of machines") for count in counts]


def hybrid_flow_by_job(cursor: Cursor) -> Data:
    jobs, stages = _stages(cursor)
    return shop_data(in_order(cursor.matrix(jobs, len(stages), "job")), stages=stages)


def hybrid_flow_by_stage(cursor: Cursor) -> Data:
    jobs, stages = _stages(cursor)
    by_stage = cursor.matrix(len(stages), jobs, "stage")
    return shop_data(in_order(list(zip(*by_stage, strict=True))), stages=stages)
