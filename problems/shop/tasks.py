"""What a plain shop and a shop floor share as task models: their names, and rows of a solution."""

from functools import cached_property
from typing import Any

from chainsched.core.scale import Scale
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.solution import ShopSolution
from chainsched.problems.tasks.features import Features
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable


class ShopTasks(TaskModel[ShopSolution]):
    """A subclass sets ``instance`` and ``scale`` before it builds the model."""

    instance: Shop
    scale: Scale

    def features(self) -> Features:
        return self._features

    @cached_property
    def _features(self) -> Features:
        return self.instance.features()

    @cached_property
    def cell_names(self) -> list[str]:
        return list(self.instance.cells)

    @cached_property
    def cell_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.cell_names)}

    @cached_property
    def job_index(self) -> dict[str, int]:
        return {job.name: index for index, job in enumerate(self.instance.jobs)}

    def operation_index(self, job: str, step: int) -> int:
        """Of a job's step as users write it, counted from 1."""
        return self.job_first[self.job_index[job]] + step - 1

    def label(self, machine: int) -> tuple[str | None, int | None]:
        """The machine's cell and its number there, as users write them."""
        cell, number, _, _ = self.machines[machine]
        return (self.cell_names[cell], number) if number else (None, None)

    def to_solution(self, timetable: Timetable) -> ShopSolution:
        return ShopSolution.parse({"operations": self.rows(timetable)})

    def rows(self, timetable: Timetable) -> list[dict[str, Any]]:
        rows, units = [], self.scale.units
        columns = zip(self.job_of, *(column.tolist() for column in timetable[:3]), strict=True)
        for op, (job, machine, start, end) in enumerate(columns):
            cell, number = self.label(machine)
            step = {"job": self.instance.jobs[job].name, "step": op - self.job_first[job] + 1}
            times = {"start": units(start), "end": units(end)}
            rows.append(step | {"cell": cell, "machine": number} | times)
        for row, mode in zip(
            rows, self.modes_in(timetable) if self.has_modes else (), strict=False
        ):
            row["mode"] = mode.number
        return rows
