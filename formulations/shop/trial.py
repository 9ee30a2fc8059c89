"""What limits a model's horizon where no start is given: a first schedule, or else a guess."""

from chainsched.problems.tasks.dispatch import try_dispatch
from chainsched.problems.tasks.features import can_take
from chainsched.problems.tasks.horizon import without_idling
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.timetable import Timetable

NO_SCHEDULE = "no schedule obeys all the rules"


def first_schedule(tasks: TaskModel) -> Timetable | None:
    return try_dispatch(tasks) if can_take(try_dispatch, tasks) else None


def trial_horizon(tasks: TaskModel) -> int | None:
    """Time for the operations one after another, if that is far less than a proof must allow.

    Most shops that have a schedule have one by then, but its absence proves nothing.
    """
    changeover = max(tasks.changeovers.values(), default=0)
    moment = max(
        *tasks.release,
        *tasks.alone[0],
        *(row.end for row in tasks.fixed_ops.values()),
        *(window.earliest_end for window in tasks.windows.values()),
        *(tasks.costs.due[job] for job, rate in enumerate(tasks.costs.earliness) if rate),
    )
    for op in tasks.free:
        ends = []
        for mode in tasks.modes[op]:
            machine = tasks.machines_for(op, mode.cell)[0]
            setup = max(changeover, mode.setup) if mode.time else 0
            ready = tasks.machines[machine].calendar.place(moment, setup)[1]
            ends.append(tasks.place(op, machine, ready, mode)[1])
        moment = min(ends) + tasks.wait[op]
    moment += max([0, *(lag.least for lag in tasks.lags)])
    return moment if 2 * (moment - tasks.now) < without_idling(tasks) - tasks.now else None
