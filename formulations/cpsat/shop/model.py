"""Puts the shop's model together, and reads a schedule from it."""

from typing import TYPE_CHECKING

from chainsched.formulations.cpsat.base import CpFormulation, Values
from chainsched.formulations.cpsat.shop import constraints
from chainsched.formulations.cpsat.shop.job_order import job_order
from chainsched.formulations.cpsat.shop.objective import objective
from chainsched.formulations.cpsat.shop.options import list_options
from chainsched.formulations.cpsat.shop.pools import list_pools
from chainsched.formulations.cpsat.shop.setups import setups
from chainsched.formulations.cpsat.shop.variables import Variables
from chainsched.problems.shop import ShopSolution
from chainsched.problems.tasks.calendar import Calendar
from chainsched.problems.tasks.dispatch import first_schedule
from chainsched.problems.tasks.features import FLOOR, RULES, takes
from chainsched.problems.tasks.horizon import latest_ends
from chainsched.problems.tasks.model import NO_SCHEDULE, TaskModel
from chainsched.problems.tasks.timetable import Assignment

if TYPE_CHECKING:
    from chainsched.formulations.cpsat.builder import Builder


class ShopModel(CpFormulation[ShopSolution]):
    """The start, or else a dispatched schedule, also limits how late each operation can end.

    Under the further rules there may be neither. With a ``horizon``, the model may leave out the
    best schedules, or all of them.
    """

    infeasibility = NO_SCHEDULE

    @takes(*FLOOR, *RULES)
    def __init__(
        self,
        tasks: TaskModel[ShopSolution],
        start: ShopSolution | None = None,
        horizon: int | None = None,
    ) -> None:
        self.tasks, self.pools, self._horizon = tasks, list(list_pools(tasks)), horizon
        self.current = tasks.to_timetable(start) if start else first_schedule(tasks)
        self.latest = latest_ends(tasks, self.current)
        if horizon is not None:
            self.latest = [min(horizon, end) for end in self.latest]

    def start(self) -> ShopSolution | None:
        return self.tasks.to_solution(self.current) if self.current else None

    def is_whole(self, best: ShopSolution | None) -> bool:
        """A cheap enough schedule shows that a short horizon has left out no better one."""
        if self._horizon is None or best is None:
            return self._horizon is None
        latest = latest_ends(self.tasks, self.tasks.to_timetable(best))
        return all(latest[op] <= self._horizon for op in self.tasks.free)

    def size(self) -> int:
        tasks = self.tasks
        size = 4 * len(tasks.free) + len(tasks.lags)
        for pool in self.pools:
            spans = [
                self._spans(op, tasks.calendar_for(mode, pool.machines[0]))
                for op, modes in pool.modes.items()
                for mode in modes
            ]
            size += 3 * len(spans) + sum(spans)
            if pool.has_setups:
                stops = sum(len({mode.setup for mode in own}) for own in pool.modes.values())
                size += 2 * (stops + len(pool.fixed)) ** 2 + 2 * sum(spans)
        if tasks.permutation and not all(pool.has_setups for pool in self.pools):
            size += tasks.jobs * tasks.operations
        return size

    def _spans(self, op: int, calendar: Calendar) -> int:
        earliest = self.tasks.alone[0][op]
        return calendar.span_at(max(earliest, self.latest[op])) - calendar.span_at(earliest)

    def build(self, model: "Builder") -> None:
        tasks, options = self.tasks, list_options(self.tasks, self.pools, self.latest)
        if not all(options.values()):
            model.cp.add(False)
            return
        shop = Variables(model, tasks, self.pools, options, self.latest, self.current)
        self.variables = shop
        constraints.precedence(shop)
        constraints.lags(shop)
        constraints.lengths(shop)
        constraints.machine_capacity(shop)
        constraints.shared_capacity(shop)
        constraints.crew_capacity(shop)
        constraints.budgets(shop)
        objective(shop, setups(shop, job_order(shop)))

    def decode(self, value: Values) -> ShopSolution:
        """Within a pool, each operation in turn takes the machine that has been free longest."""
        shop, tasks, rows, modes = self.variables, self.tasks, [], {}
        for pool, users in zip(self.pools, shop.users, strict=True):
            free_at = dict.fromkeys(pool.machines, 0)
            here = (op for op, placement in users.items() if value(placement.used))
            for start, end, op in sorted(
                (value(shop.start[o]), value(shop.end[o]), o) for o in here
            ):
                machine = min(free_at, key=free_at.__getitem__)
                free_at[machine] = value(shop.leave(op))
                rows.append(Assignment(start, end, machine, op))
                taken = next(option for option in users[op].options if value(shop.used(option)))
                modes[op] = tasks.modes[op].index(taken.mode)
        return tasks.to_solution(tasks.timetable(rows, modes))
