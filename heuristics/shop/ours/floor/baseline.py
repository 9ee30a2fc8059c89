"""`dispatch` on the shop floor: the classic rules as they are, with no tuning."""

from functools import partial

from chainsched.core.errors import MethodError
from chainsched.core.run import Run
from chainsched.heuristics.shop.ours.floor.activity_list import Guide
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.further import INFEASIBLE, TAKEN
from chainsched.heuristics.shop.ours.floor.rule_search import RuleSearch, RuleSearchTuning
from chainsched.heuristics.shop.ours.floor.rules import CLASSIC, Rules
from chainsched.heuristics.shop.rules import DispatchParameters
from chainsched.problems.shop import ShopSolution
from chainsched.problems.tasks.dispatch import try_dispatch
from chainsched.problems.tasks.features import FLOOR, takes
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

_RULES = ("earliest-end", *CLASSIC)


@takes(*FLOOR, *TAKEN)
def dispatch(
    tasks: TaskModel[ShopSolution], run: Run[ShopSolution], parameters: DispatchParameters
) -> None:
    if parameters.rule not in ("best", *_RULES):
        raise MethodError(
            f"the rule {parameters.rule} is for plain shops; this one takes {', '.join(_RULES)}"
        )
    for rule in _RULES if parameters.rule == "best" else (parameters.rule,):
        timetable = _by_rule(tasks, rule, run.tuning(RuleSearchTuning))
        if timetable and run.offer(tasks.cost(timetable), partial(tasks.to_solution, timetable)):
            run.details["rule"] = rule
        if run.finished():
            break


def _by_rule(tasks: TaskModel, rule: str, tuning: RuleSearchTuning) -> Timetable | None:
    """None if the rule breaks a deadline, a pin or a budget."""
    if rule == "earliest-end" or not tasks.free:
        return try_dispatch(tasks)
    decoder = FloorDecoder(tasks)
    activities = decoder.new_list(Guide(work_penalty=1.0))
    cost = RuleSearch(decoder, Rules(tasks), activities, CLASSIC[rule], tuning).cost
    return decoder.timetable(activities) if cost < INFEASIBLE else None
