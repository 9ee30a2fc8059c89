"""Turns a schedule that no longer obeys the rules into one that does."""

from collections.abc import Mapping
from typing import Any

from chainsched.core.run import Run
from chainsched.heuristics.shop.ours.reinsertion.inserter import (
    SLICE,
    Inserter,
    Wish,
    is_feasible,
    timetable_of,
)
from chainsched.heuristics.shop.ours.reinsertion.job_orders import JobOrders
from chainsched.heuristics.shop.ours.reinsertion.problem_data import Layout
from chainsched.heuristics.shop.ours.reinsertion.tuning import ReinsertionTuning
from chainsched.problems.tasks.features import FLOOR, RULES, takes
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

# One try has so many steps, each of which could time the whole shop so many times.
_STEPS, _TIMINGS_PER_STEP = 400, 20


@takes(*FLOOR, *RULES)
def timetable_near(tasks: TaskModel, wishes: Mapping[int, Wish], run: Run[Any]) -> Timetable | None:
    """A timetable that obeys every rule and keeps to the wishes where it can, or None.

    ``wishes`` gives free operations a `Wish` of start, machine and mode. Wishes that obey the rules
    are kept exactly. Otherwise the operations keep their order and are delayed, and jobs are moved
    only until nothing is broken. A job is placed anew if one of its free operations has no wish, or
    one for a machine or a mode that it cannot use.

    None does not prove that there is no timetable: the work is limited, and ends with the run.
    Nothing is offered to the run.
    """
    layout, cold = Layout(tasks), run.tuning(ReinsertionTuning).cold
    order = JobOrders(layout).safest()
    usable = {op: wish for op, wish in wishes.items() if _is_usable(tasks, op, wish)}
    work = min(SLICE, _TIMINGS_PER_STEP * layout.nodes)
    for holds in (True, False):
        inserter = Inserter(layout, run, run.rng.spawn(1)[0])
        if not inserter.follow(usable, order, holds):
            continue
        for step, _ in enumerate(run.slices() if tasks.free else ()):
            if is_feasible(inserter.best.standing) or step == _STEPS:
                break
            inserter.anneal(work, cold)
        if is_feasible(inserter.best.standing):
            return timetable_of(layout, inserter.best.data)
    return None


def _is_usable(tasks: TaskModel, op: int, wish: Wish) -> bool:
    if op in tasks.fixed_ops or not 0 <= wish.mode < len(tasks.modes[op]):
        return False
    return wish.machine in tasks.machines_for(op, tasks.modes[op][wish.mode].cell)
