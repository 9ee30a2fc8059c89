"""What runs on which machine: the selected pieces as a hybrid flow shop."""

import dataclasses
from collections import Counter
from typing import Any

from chainsched.api.solving import solve
from chainsched.api.verifying import verify
from chainsched.core.numbers import Array, tidy
from chainsched.core.result import Result
from chainsched.planning.book import DAYS_A_MONTH, Book, OrderLine
from chainsched.problems.customization import Customization
from chainsched.problems.shop import Shop, ShopSolution
from chainsched.problems.shop.indexed import IndexedShop

# Of the time: more shortens the schedule, and less leaves more for due dates.
_MAKESPAN_SHARE = 0.4
_MAX_OPTIONS = 200_000  # Pairs of piece and machine. Beyond it, due dates cost too much to model.


class MonthShop:
    """Time is in working hours of the centre that works the most; other centres take longer."""

    def __init__(self, book: Book, selected: Array) -> None:
        self.book = book
        self.month = max(centre.hours for centre in book.centres)
        self.pieces: dict[str, OrderLine] = {}
        numbers: Counter[str] = Counter()
        for line, count in zip(book.lines, selected.tolist(), strict=True):
            for _ in range(count):
                numbers[line.product] += 1
                self.pieces[f"{line.product} #{numbers[line.product]}"] = line

    def _route(self, line: OrderLine) -> list[tuple[str, float]]:
        pairs = zip(self.book.centres, line.hours, strict=True)
        return [
            (centre.name, round(hours * self.month / centre.hours, 3))
            for centre, hours in pairs
            if hours
        ]

    def days(self, hours: float) -> float:
        return hours * DAYS_A_MONTH / self.month

    def shop(self) -> Shop:
        jobs = [
            {
                "name": name,
                "operations": [{"times": {cell: time}} for cell, time in self._route(line)],
            }
            for name, line in self.pieces.items()
        ]
        cells = {centre.name: centre.machines for centre in self.book.centres}
        return Shop.parse({"name": self.book.name, "cells": cells, "jobs": jobs})

    def schedule(self, seconds: float, by_due: bool, **options: Any) -> Result:
        """The shortest schedule found; with ``by_due``, then rearranged to be less late."""
        shop = self.shop()
        machines = sum(min(count, len(self.pieces)) for count in shop.cells.values())
        if not by_due or machines * len(self.pieces) > _MAX_OPTIONS:
            return solve(shop, "auto", seconds, **options)
        shortest = solve(shop, "auto", _MAKESPAN_SHARE * seconds, **options)
        if shortest.interrupted or shortest.solution is None:
            return shortest
        start = [
            {
                "order": r.job,
                "task": str(r.step),
                "resource": f"{r.machine}:{r.cell}",
                "start": r.start,
                "end": r.end,
            }
            for r in shortest.solution.operations
        ]
        timely = solve(
            self._with_due_dates(shop),
            "search",
            (1 - _MAKESPAN_SHARE) * seconds,
            start=start,
            **options,
        )
        rows = [
            {
                "job": r.order,
                "step": int(r.task),
                "cell": cell,
                "machine": int(machine),
                "start": r.start,
                "end": r.end,
            }
            for r in timely.solution.tasks
            for machine, cell in [r.resource.split(":", 1)]
        ]
        indexed = IndexedShop(shop)
        solution = indexed.to_solution(
            indexed.to_timetable(ShopSolution.parse({"operations": rows}))
        )
        checked = verify(shop, solution)
        assert checked.objective is not None, checked.violations
        return dataclasses.replace(
            shortest,
            method="auto, then search for due dates",
            status="optimal" if checked.objective == shortest.bound else "feasible",
            objective=checked.objective,
            solution=solution,
            seconds=round(shortest.seconds + timely.seconds, 3),
            trace=(),
            interrupted=timely.interrupted,
        )

    def _with_due_dates(self, shop: Shop) -> Customization:
        """An hour of makespan costs as much as every piece being an hour later."""

        def task(step: int, cell: str, time: float) -> dict[str, Any]:
            machines = range(1, min(shop.cells[cell], len(self.pieces)) + 1)
            options = {f"{machine}:{cell}": {"time": time} for machine in machines}
            return {"name": str(step), "after": [str(step - 1)] * (step > 1), "options": options}

        orders = [
            {
                "name": name,
                "due": max(0, round((line.days + 1) * self.month / DAYS_A_MONTH, 3) - 0.001),
                "tasks": [task(step, *visit) for step, visit in enumerate(self._route(line), 1)],
            }
            for name, line in self.pieces.items()
        ]
        return Customization.parse({"weights": {"makespan": len(orders)}, "orders": orders})

    def dispatch_list(self, solution: ShopSolution) -> list[dict[str, Any]]:
        place = {centre.name: index for index, centre in enumerate(self.book.centres)}
        turns: Counter[tuple[str, int]] = Counter()
        rows = []
        for row in sorted(solution.operations, key=lambda r: (place[r.cell], r.machine, r.start)):
            turns[row.cell, row.machine] += 1
            rows.append(
                {
                    "centre": row.cell,
                    "machine": row.machine,
                    "turn": turns[row.cell, row.machine],
                    "piece": row.job,
                    "start": row.start,
                    "end": row.end,
                    "start_date": self.book.date(self.days(row.start)),
                    "end_date": self.book.date(self.days(row.end)),
                }
            )
        return rows

    def late_pieces(self, solution: ShopSolution) -> list[dict[str, Any]]:
        """Those that end on a later day than they are due."""
        ends = {
            row.job: self.days(row.end)
            for row in sorted(solution.operations, key=lambda row: row.end)
        }
        return [
            {
                "piece": name,
                "due": self.book.date(line.days),
                "ready": self.book.date(ends[name]),
                "days_late": tidy(int(ends[name]) - line.days),
            }
            for name, line in self.pieces.items()
            if int(ends[name]) > line.days
        ]
