"""A short horizon to try first, where no schedule is known."""

from chainsched.problems.tasks.horizon import without_idling
from chainsched.problems.tasks.model import TaskModel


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
