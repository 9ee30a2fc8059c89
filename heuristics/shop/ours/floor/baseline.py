"""`dispatch` on the shop floor: the classic rules as they are, with no tuning."""

from functools import partial

from chainsched.core.errors import MethodError
from chainsched.core.run import Run
from chainsched.heuristics.shop.ours.floor.activity_list import Guide
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.rules import CLASSIC, Rules
from chainsched.heuristics.shop.ours.floor.tuning import RuleSearch
from chainsched.heuristics.shop.rules import DispatchParameters
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.features import FLOOR, takes
from chainsched.problems.shop.floor.dispatch import dispatch as by_earliest_end
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import Timetable

_RULES = ("earliest-end", *CLASSIC)


@takes(*FLOOR)
def dispatch(floor: IndexedFloor, run: Run[ShopSolution], parameters: DispatchParameters) -> None:
    if parameters.rule not in ("best", *_RULES):
        raise MethodError(
            f"the rule {parameters.rule} is for plain shops; this one takes {', '.join(_RULES)}"
        )
    for rule in _RULES if parameters.rule == "best" else (parameters.rule,):
        timetable = _by_rule(floor, rule)
        if run.offer(floor.cost(timetable), partial(floor.to_solution, timetable)):
            run.details["rule"] = rule
        if run.finished():
            break


def _by_rule(floor: IndexedFloor, rule: str) -> Timetable:
    if rule == "earliest-end" or not floor.free:
        return by_earliest_end(floor)
    decoder = FloorDecoder(floor)
    RuleSearch(
        decoder,
        Rules(floor),
        activities := decoder.new_list(Guide(work_penalty=1.0)),
        CLASSIC[rule],
    )
    return decoder.timetable(activities)
