"""DEAP individuals as plain classes: DEAP's ``creator`` makes globals that do not pickle."""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from deap import base, tools

G = TypeVar("G")

# Enough for a smooth chart, and few enough for a stored result.
_HISTORY_ROWS = 200


class Cost(base.Fitness):  # type: ignore[misc]
    weights = (-1.0,)


class Individual(Generic[G]):
    """A genome with its cost. Neither changes, so individuals are shared and never copied."""

    def __init__(self, genome: G, cost: float) -> None:
        self.genome, self.cost = genome, cost
        self.fitness = Cost((cost,))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Individual[G]":
        return self


class History:
    """A DEAP logbook of each generation's best and mean cost, thinned to stay short."""

    def __init__(self) -> None:
        self.logbook = tools.Logbook()
        self._statistics = tools.Statistics(lambda individual: individual.cost)
        self._statistics.register("best", min)
        self._statistics.register("mean", lambda costs: sum(costs) / len(costs))
        self._stride = 1

    def record(self, generation: int, population: Sequence[Any], **more: Any) -> None:
        if generation % self._stride:
            return
        self.logbook.record(generation=generation, **self._statistics.compile(population), **more)
        if len(self.logbook) > _HISTORY_ROWS:
            self._stride *= 2
            self.logbook[:] = [row for row in self.logbook if row["generation"] % self._stride == 0]
