"""The mass-customization instance."""

import graphlib
from typing import Literal, Self

from pydantic import Field, model_validator

from chainsched.core.errors import InputError, unknown
from chainsched.core.records import Amount, Moment, Name, Record, require_unique
from chainsched.core.scale import Scale
from chainsched.core.words import listed
from chainsched.problems.base import Instance

MAX_TASKS = 100_000


class Weights(Record):
    cost: Amount = 1
    makespan: Amount = 1
    tardiness: Amount = 1


class Option(Record):
    time: Amount
    cost: Amount = 0


class Task(Record):
    """``after`` names tasks of the same order, and ``options`` the resources that can do it."""

    name: Name
    after: tuple[Name, ...] = ()
    options: dict[Name, Option] = Field(min_length=1)


class Order(Record):
    name: Name
    due: Moment
    tasks: tuple[Task, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _validate(self) -> Self:
        require_unique((task.name for task in self.tasks), "task", "tasks")
        names = dict.fromkeys(task.name for task in self.tasks)
        for index, task in enumerate(self.tasks):
            place = f'tasks[{index}] "{task.name}".after'
            for name in task.after:
                if name not in names:
                    raise InputError(unknown("task", name, names), place)
            if len(set(task.after)) < len(task.after):
                raise InputError("a task is listed twice", place)
        try:
            self.tasks_in_order()
        except graphlib.CycleError as error:
            cycle = " -> ".join(f'"{name}"' for name in error.args[1])
            raise InputError(f"the tasks form a cycle: {cycle}", "tasks") from None
        return self

    def tasks_in_order(self) -> list[Task]:
        """Each task after those it waits for."""
        tasks = {task.name: task for task in self.tasks}
        graph = graphlib.TopologicalSorter({task.name: task.after for task in self.tasks})
        return [tasks[name] for name in graph.static_order()]


class Customization(Instance):
    """Orders whose tasks are to be given a resource and a time, at the least weighted cost."""

    problem: Literal["customization"] = "customization"
    holding_rate: Amount = 0
    weights: Weights = Field(default_factory=Weights)
    orders: tuple[Order, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _validate(self) -> Self:
        require_unique((order.name for order in self.orders), "order", "orders")
        tasks = [task for order in self.orders for task in order.tasks]
        if len(tasks) > MAX_TASKS:
            raise InputError(f"{len(tasks):,} tasks; the limit is {MAX_TASKS:,}", "orders")
        self.time_scale().require_countable(self._work(), "orders")
        return self

    def time_scale(self) -> Scale:
        tasks = (task for order in self.orders for task in order.tasks)
        times = (option.time for task in tasks for option in task.options.values())
        return Scale.fitting((*times, *(abs(order.due) for order in self.orders)), self._work())

    def _work(self) -> float:
        tasks = (task for order in self.orders for task in order.tasks)
        return sum(max(option.time for option in task.options.values()) for task in tasks)


def notice(instance: Customization) -> str | None:
    overdue = [
        f'"{order.name}" is overdue by {-order.due}' for order in instance.orders if order.due < 0
    ]
    return f"At the start, {listed(overdue, 5)}." if overdue else None
