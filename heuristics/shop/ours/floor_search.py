"""The `search` of a shop with any rules, which runs the first search that suits the shop."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters
from chainsched.heuristics.shop.ours.blocking import operators as blocking
from chainsched.heuristics.shop.ours.floor import operators as annealing
from chainsched.heuristics.shop.ours.just_in_time import operators as just_in_time
from chainsched.heuristics.shop.ours.no_wait import operators as no_wait
from chainsched.heuristics.shop.ours.permutation import search as permutation
from chainsched.heuristics.shop.ours.project import search as project
from chainsched.heuristics.shop.ours.reinsertion import operators as reinsertion
from chainsched.problems.tasks.features import FLOOR, RULES, can_take, takes
from chainsched.problems.tasks.model import TaskModel

S = TypeVar("S")

Suits = Callable[[Any], bool]
Search = Callable[[Any, Run[Any], SearchParameters], None]

# A kernel is compiled when it is first called, so a shop pays only for the search that it gets.
SPECIALISED: list[tuple[Suits, Search]] = [
    (permutation.suits, permutation.search),
    (project.suits, project.search),
    (just_in_time.suits, just_in_time.search),
    (blocking.suits, blocking.search),
    (no_wait.suits, no_wait.search),
    (partial(can_take, annealing.search), annealing.search),
]


@takes(*FLOOR, *RULES)
def search(tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
    suited = (special for suits, special in SPECIALISED if suits(tasks))
    next(suited, reinsertion.search)(tasks, run, parameters)
