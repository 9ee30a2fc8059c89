"""Checks every rule of the shop floor against the instance as the user wrote it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise

from chainsched.core.fractions import meant
from chainsched.core.numbers import show
from chainsched.core.verdict import Verdict
from chainsched.problems.overlaps import overlaps
from chainsched.problems.shop import checker as plain
from chainsched.problems.shop.floor.checked_rows import CheckedRows, Done
from chainsched.problems.shop.floor.hours import Hours
from chainsched.problems.shop.floor.rule_checks import budget_used, rule_violations
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.parts import ResolvedMode
from chainsched.problems.shop.solution import ScheduledOperation, ShopSolution
from chainsched.problems.shop.terms import Terms
from chainsched.problems.tasks.features import FLOOR, RULES, has_further_rules, takes

# A crew's overload names no more operations than this.
_MOST_NAMED = 6


@takes(*FLOOR, *RULES)
def check(shop: Shop, solution: ShopSolution) -> Verdict:
    """The objective with all of its terms, or every violation."""
    rows = solution.operations
    inspection = _Inspection(shop, rows)
    if violations := tuple(inspection.violations()):
        return Verdict(violations=violations)
    steps = [done.operation for done in inspection.done]
    modes = [mode for step in steps for mode in step.modes]
    has_setups = shop.changeovers or any(s.setup for s in steps) or any(m.setup for m in modes)
    setups = inspection.setup_time if has_setups else None
    paid = (meant(done.mode.cost) for done in inspection.done if done.mode and done.mode.cost)
    cost = sum(paid, Fraction()) if modes else None
    terms = Terms(shop.jobs, rows, inspection.scale, setups, shop.routing == "open", cost)
    details = terms.details(
        (*(shop.objective or ()), *["earliness"] * inspection.reports_earliness)
    )
    if shop.budgets:
        details["budgets_used"] = {name: budget_used(inspection, name) for name in shop.budgets}
    return Verdict(terms.weighted(shop.weights()), details=details)


class _Inspection(CheckedRows):
    def __init__(self, shop: Shop, rows: Sequence[ScheduledOperation]) -> None:
        super().__init__(shop, rows)
        self._rows, self.setup_time, self._time = rows, 0, cache(self.scale.duration)
        self._hours = cache(
            lambda cell, number, crews: Hours(shop, cell, number, self.scale, crews)
        )
        self._changeovers = {(r.cell, r.previous, r.next): r.time for r in shop.changeovers}
        self._crews_have_hours = shop.crews_have_hours()
        # Any other shop's result keeps the details that it has always had.
        self._has_rules = has_further_rules(shop)
        self.reports_earliness = self._has_rules and any(job.due is not None for job in shop.jobs)

    def violations(self) -> Iterator[str]:
        yield from plain.check_steps(self.shop.jobs, self._rows)
        for done in self.done:
            yield from self._fixed(done) if done.operation.fixed else self._free(done)
        for route in list(self.by_job.values()):
            parts = [last for name in route[0].job.after for last in self.by_job[name][-1:]]
            yield from self._route(route, parts)
        for on_machine in self.by_machine.values():
            for first, second in overlaps(on_machine, self.slack):
                yield f"{first} overlaps {second} on {first.machine}"
            yield from self._setups(on_machine)
        holders: dict[str, list[tuple[Done, int]]] = defaultdict(list)
        for done in filter(self._lasts, self.done) if self.shop.crews else ():
            for crew, need in done.mode.needs.items() if done.mode else ():
                holders[crew] += [(done, need)] * bool(need)
        for crew, size in self.shop.crews.items():
            yield from self._crew(crew, size, holders[crew])
        if self._has_rules:
            yield from rule_violations(self)

    def _fixed(self, done: Done) -> Iterator[str]:
        fixed = done.operation.fixed
        assert fixed
        moved = abs(done.start - self.ticks(fixed.start)), abs(done.end - self.ticks(fixed.end))
        elsewhere = (done.row.cell, done.row.machine) != (fixed.cell, fixed.cell and fixed.machine)
        if elsewhere or max(moved) > self.slack:
            found = done.machine if done.row.cell else "no machine"
            place = f'machine {fixed.machine} of "{fixed.cell}"' if fixed.cell else "no machine"
            span = f"{show(fixed.start)} to {show(fixed.end)}"
            yield f"{done} is on {found}, but is fixed from {span} on {place}"

    def _free(self, done: Done) -> Iterator[str]:
        yield from plain.check_place(done.operation, self.shop.cells, done.row)
        release = max(done.job.release, done.operation.release)
        for what, moment in (("its release", release), ("now", self.shop.now)):
            if done.start < self.ticks(moment) - self.slack:
                yield f"{done} starts before {what}, at {show(moment)}"
        if done.mode:
            yield from self._duration(done, done.mode)

    def _duration(self, done: Done, mode: ResolvedMode) -> Iterator[str]:
        crews, time = mode.crews if self._crews_have_hours else (), self._time(mode.time)
        hours, length = self._hours(done.row.cell, done.row.machine, crews), done.end - done.start
        worked = hours.between(done.start, done.end) if time else length
        closed = " or ".join([done.machine, *(f'crew "{crew}"' for crew in crews)]) + " is closed"
        if time and not hours.open_at(done.start):
            yield f"{done} starts while {closed}"
        if abs(worked - time) > self.slack + hours.doubt(done.start, done.end):
            open_for = (
                "can be worked on for" if crews or not mode.cell else "has an open machine for"
            )
            where = f"mode {mode.number}" if mode.number else f'cell "{mode.cell}"'
            has = f"{'lasts' if worked == length else open_for} {self.show(worked)}"
            yield f"{done} {has}, but takes {self.show(time)} in {where}"
        elif time and not hours.open_until(done.end):
            yield f"{done} has had its time before its end, while {closed}"
        elif done.operation.unbroken and length - time > self.slack:
            yield f"{done} is unbroken, but pauses while {closed}"

    def _route(self, route: list[Done], parts: list[Done]) -> Iterator[str]:
        if self.shop.routing == "open":
            for first, second in overlaps(route, self.slack):
                yield f"{first} and {second} run at the same time"
            return
        for first, second in (*((part, route[0]) for part in parts), *pairwise(route)):
            ready = first.end + self.ticks(first.operation.wait)
            if not second.operation.fixed and second.start < ready - self.slack:
                waited = f" and waits until {self.show(ready)}" * (ready > first.end)
                ended = f"{plain.label(first.row)} ends at {show(first.row.end)}"
                yield f"{second} starts before {ended}{waited}"

    def _setup(self, previous: Done | None, done: Done) -> int:
        if done.family and (previous is None or previous.family):
            before = previous.family if previous else None
            for cell in (done.row.cell, None):
                if (cell, before, done.family) in self._changeovers:
                    return self.ticks(self._changeovers[cell, before, done.family])
            if before == done.family:
                return 0
        return self.ticks((done.mode or done.operation).setup)

    def _setups(self, on_machine: list[Done]) -> Iterator[str]:
        lasting = sorted(filter(self._lasts, on_machine), key=lambda done: done.start)
        now = self.ticks(self.shop.now)
        for previous, done in zip([None, *lasting], lasting, strict=False):
            if done.operation.fixed and (previous is None or previous.operation.fixed):
                continue
            setup = self._setup(previous, done)
            self.setup_time += setup
            since = max(now, self.leaves(previous)) if previous else now
            hours = self._hours(done.row.cell, done.row.machine, ())
            if setup and not hours.suffice(since, done.start, setup - self.slack):
                open_time = hours.between(since, done.start)
                after = f"after {previous}" if previous else "as the machine's first"
                yield (
                    f"{done} needs a set-up of {self.show(setup)} {after}, "
                    f"but {done.machine} is open for only {self.show(open_time)}"
                )

    def _lasts(self, done: Done) -> bool:
        if fixed := done.operation.fixed:
            return self.ticks(fixed.end) > self.ticks(fixed.start)
        return bool(done.mode and done.mode.time)

    def _crew(self, crew: str, size: int, users: list[tuple[Done, int]]) -> Iterator[str]:
        """Fixed operations may overload a crew between them, but no other may then hold it."""
        events = sorted(
            (moment, change, index)
            for index, (done, _) in enumerate(users)
            if done.end - self.slack > done.start
            for moment, change in ((done.start, 1), (done.end - self.slack, -1))
        )
        running: dict[int, Done] = {}
        held = 0
        for moment, changes in groupby(events, key=lambda event: event[0]):
            before = held
            for _, change, index in changes:
                held += change * users[index][1]
                if running.pop(index, None) is None:
                    running[index] = users[index][0]
            rising = held > max(before, size)
            if rising and not all(done.operation.fixed for done in running.values()):
                names = [plain.label(done.row) for done in list(running.values())[:_MOST_NAMED]]
                more = ", ..." * (len(running) > _MOST_NAMED)
                yield (
                    f'at {self.show(moment)}, {held} of crew "{crew}" are needed, '
                    f"but it has {size}: {', '.join(names)}{more}"
                )
