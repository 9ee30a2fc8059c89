"""The part of a shop schedule that a model may change."""

from collections.abc import Collection
from dataclasses import dataclass

from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.timetable import Timetable


@dataclass(frozen=True)
class Window:
    """A run of consecutive operations in a schedule's order, with what surrounds it.

    All times are in ticks. Operations outside the window keep their machines and sequences, so
    they come down to a time when each job and machine is ready, and a tail that follows it.
    Inside, operations that are not ``free`` keep their machines and their order on them.
    """

    operations: list[int]
    free: frozenset[int]
    choices: dict[int, dict[int, int]]
    job: dict[int, int]
    job_ready: list[int]
    job_tail: list[int]
    machine_ready: list[int]
    machine_tail: list[int]

    @staticmethod
    def cut(
        shop: IndexedShop, current: Timetable, first: int, last: int, free: Collection[int]
    ) -> "Window":
        """The operations from place ``first`` up to place ``last`` of ``current.order()``."""
        order: list[int] = current.order().tolist()
        machine, start, end = (column.tolist() for column in current[:3])
        job_ready, machine_ready = list(shop.costs.release), [0] * len(shop.machines)
        for op in order[:first]:
            job_ready[shop.job_of[op]] = machine_ready[machine[op]] = end[op]
        job_tail, machine_tail = [0] * shop.jobs, [0] * len(shop.machines)
        for op in reversed(order[last:]):
            job, used = shop.job_of[op], machine[op]
            tail = end[op] - start[op] + max(job_tail[job], machine_tail[used])
            job_tail[job] = machine_tail[used] = tail
        inside = order[first:last]
        choices = {
            op: shop.choices(op) if op in free else {machine[op]: end[op] - start[op]}
            for op in inside
        }
        job_of = {op: shop.job_of[op] for op in inside}
        return Window(
            inside,
            frozenset(free),
            choices,
            job_of,
            job_ready,
            job_tail,
            machine_ready,
            machine_tail,
        )

    def routes(self) -> list[list[int]]:
        """The window's operations of each job, in their current order."""
        routes: dict[int, list[int]] = {}
        for op in self.operations:
            routes.setdefault(self.job[op], []).append(op)
        return list(routes.values())

    def users(self) -> dict[int, list[int]]:
        """The operations that may run on each machine, in their current order."""
        users: dict[int, list[int]] = {}
        for op in self.operations:
            for machine in self.choices[op]:
                users.setdefault(machine, []).append(op)
        return users
