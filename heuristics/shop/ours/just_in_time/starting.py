"""Where the just-in-time search starts."""

from copy import copy
from dataclasses import replace
from typing import TypeVar

import numpy as np

from chainsched.core.incumbent import Incumbent
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.floor.operators import search as search_floor
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

S = TypeVar("S")


def latest_on_time(tasks: TaskModel) -> Array:
    """Each operation's latest end that makes no job late, or its earliest if that is later."""
    ends, earliest = [0] * tasks.operations, tasks.alone[1]
    for op in reversed(tasks.free):
        job = tasks.job_of[op]
        due = tasks.costs.due[job] if op in tasks.endings(job) else FOREVER
        latest = min([due, *(ends[later] - tasks.shortest[later] for later in tasks.after[op])])
        ends[op] = max(earliest[op], latest - tasks.wait[op] if latest < FOREVER else 0)
    return np.array(ends, np.int64)


def ignoring_earliness(tasks: TaskModel[S], run: Run[S], share: float) -> Timetable | None:
    """The floor's search, whose moves cost far less in a large shop, for a share of the time."""
    regular, features = copy(tasks), dict(tasks.features())
    features.pop("earliness", None)
    vars(regular).update(costs=tasks.costs.regular, features=lambda: features)
    best: Incumbent[S] = Incumbent(lambda: run.budget.elapsed)
    budget = run.budget.part(share, iterations=run.budget.iterations and 2)
    search_floor(regular, replace(run, budget=budget, best=best, details={}), SearchParameters())
    solution = best.solution
    return None if solution is None else tasks.to_timetable(solution)
