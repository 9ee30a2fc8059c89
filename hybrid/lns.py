"""Large neighbourhood search with HiGHS: the one loop behind every problem's `lns`."""

import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from chainsched.core.errors import ModelTooLargeError
from chainsched.core.numbers import rounding_slack
from chainsched.core.records import Parameters
from chainsched.core.run import Run
from chainsched.core.tuning import Several, tunable
from chainsched.formulations.base import MAX_MODEL_SIZE, Formulation
from chainsched.formulations.runner import prepare_solvers, solve_part, solve_whole

S = TypeVar("S")

Way = Callable[[S, int, np.random.Generator], Formulation[S]]
"""Frees part of a solution, of about the given size."""

# In a row. It lets every way halve its size down to the least, and then try several places.
_MOST_OVERSIZED = 60
_NO_PART_FITS = "even the smallest parts of the solution make too large a model for HiGHS"


class LnsParameters(Parameters):
    warm_up: float = Field(
        default=0.1,
        gt=0,
        le=1,
        description="the share of the budget in which search finds the start",
    )
    step_seconds: float = Field(
        default=0.2, gt=0, description="the solve time that sub-models are sized for"
    )


@tunable("lns")
class LnsTuning(NamedTuple):
    """The parts that `lns` gives to HiGHS."""

    growth: Annotated[float, Field(ge=1, le=10)] = 1.15
    """How fast a part's size adapts. Faster finds the right size sooner, and swings around it."""
    repeatable_nodes: Several = 50
    """Stands in for the time limit on a part, where the clock must not matter."""
    context: Several = 4
    """A window's tasks for each free one. More give the free ones room, in a larger model."""
    plain_context: Several = 5
    """The same in a plain shop, whose model is smaller."""
    placements: Annotated[int, Field(ge=1, le=1000)] = 25
    """For each free order of a plan: more choice, against more orders in a part."""


class Neighbourhoods(NamedTuple, Generic[S]):
    ways: Mapping[str, Way[S]]
    first_size: int
    full_size: int
    whole: Callable[[S | None], Formulation[S]]
    turns: Mapping[str, int] = {}
    """For a way that gets several turns to each of the others' one."""


def warm_up(run: Run[S], parameters: LnsParameters) -> Run[S]:
    """The phase in which a start is found. Meanwhile the solver's processes start."""
    prepare_solvers(1 if run.budget.repeatable else run.budget.workers)
    return run.with_budget(run.budget.part(parameters.warm_up))


def improve_by_parts(
    run: Run[S], neighbourhoods: Neighbourhoods[S], parameters: LnsParameters
) -> None:
    """One iteration is one sub-model. A part that has grown to the whole problem gives a proof."""
    if run.best.solution is None:
        whole = neighbourhoods.whole(None)
        if whole.size() <= MAX_MODEL_SIZE:
            solve_whole(whole, run)
        return
    sizes = dict.fromkeys(
        neighbourhoods.ways, float(min(neighbourhoods.first_size, neighbourhoods.full_size))
    )
    log = {name: {"neighbourhood": name, "solves": 0, "gains": 0, "size": 0} for name in sizes}
    workers = 1 if run.budget.repeatable else run.budget.workers

    def work(rng: np.random.Generator) -> None:
        try:
            _Worker(replace(run, rng=rng), neighbourhoods, parameters, sizes, log).work()
        except BaseException:
            run.budget.cancel()
            raise

    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(work, run.rng.spawn(workers)))
    run.details["neighbourhoods"] = list(log.values())


class _Worker(NamedTuple):
    run: Run[Any]
    neighbourhoods: Neighbourhoods[Any]
    parameters: LnsParameters
    sizes: dict[str, float]
    log: dict[str, dict[str, Any]]

    def work(self) -> None:
        run, turns = self.run, self.neighbourhoods.turns
        current, objective, oversized = None, math.inf, 0
        while not run.finished(sum(row["solves"] for row in self.log.values())):
            if run.best.objective < objective - rounding_slack(run.best.objective):
                objective, current = run.best.objective, run.best.solution
            name = min(self.log, key=lambda way: self.log[way]["solves"] / turns.get(way, 1))
            try:
                neighbour, oversized = self._solve(name, current), 0
            except ModelTooLargeError:
                if (oversized := oversized + 1) < _MOST_OVERSIZED:
                    continue
                run.details["unproven"] = _NO_PART_FITS
                return
            cost = None if neighbour is None else run.submit(neighbour).objective
            # Equally good solutions are taken too, which carries the search across plateaus.
            if cost is not None and cost <= objective + rounding_slack(objective):
                self.log[name]["gains"] += cost < objective - rounding_slack(objective)
                current, objective = neighbour, cost

    def _solve(self, name: str, current: Any) -> Any:
        run, row, full = self.run, self.log[name], self.neighbourhoods.full_size
        row["solves"] += 1
        row["size"] = size = round(self.sizes[name])
        step, repeatable = self.parameters.step_seconds, run.budget.repeatable
        nodes = run.tuning(LnsTuning).repeatable_nodes if repeatable else 2**31
        phase = run.with_budget(run.budget.part(iterations=nodes))
        began, neighbour = time.monotonic(), None
        grown = size >= full and min(self.sizes.values()) >= full / 2
        if grown and (whole := self.neighbourhoods.whole(current)).size() <= MAX_MODEL_SIZE:
            row["proofs"] = row.get("proofs", 0) + 1
            patience = math.inf if repeatable else 2 * step * 2 ** min(20, row["proofs"])
            outcome = solve_whole(whole, phase, patience)
        else:
            model = self.neighbourhoods.ways[name](current, size, run.rng)
            if model.size() > MAX_MODEL_SIZE / 10:
                self.sizes[name] = max(min(2.0, full), self.sizes[name] / 2)
                raise ModelTooLargeError(_NO_PART_FITS)
            began = time.monotonic()  # A way's own work says nothing about the part's size.
            neighbour, outcome = solve_part(model, phase, math.inf if repeatable else 2 * step)
        easy = outcome.status == "optimal" and (repeatable or time.monotonic() - began < step)
        growth = run.tuning(LnsTuning).growth
        self.sizes[name] = min(full, max(2.0, self.sizes[name] * (growth if easy else 1 / growth)))
        return neighbour


def window_around(place: int, length: int, total: int) -> range:
    """``length`` consecutive places, centred on ``place`` as far as the ends allow."""
    first = max(0, min(total - length, place - length // 2))
    return range(first, min(total, first + length))
