"""A negotiation as a task model."""

import numpy as np

from chainsched.problems.negotiation.indexed import SequencedJobs, Sequences
from chainsched.problems.tasks.costs import Costs
from chainsched.problems.tasks.features import Features
from chainsched.problems.tasks.model import TaskModel
from chainsched.problems.tasks.parts import Machine, Route, Task
from chainsched.problems.tasks.timetable import Timetable


class NegotiationTasks(TaskModel[Sequences]):
    """All the makings come first, as jobs that are due at once, and then the distributions."""

    def __init__(self, jobs: SequencedJobs) -> None:
        self._jobs, (make, distribute, due, weight, rate) = jobs, jobs.arrays
        routes = [Route([Task({0: int(time)})]) for time in make]
        routes += [Route([Task({1: int(time)})], [job]) for job, time in enumerate(distribute)]
        costs = Costs(
            weight=[rate] * jobs.count + weight.tolist(),
            release=[0] * len(routes),
            due=[0] * jobs.count + np.ceil(due).astype(np.int64).tolist(),
            due_early=[0.0] * jobs.count + (-due % 1).tolist(),
            tardiness=1.0,
        )
        super().__init__(routes, [Machine(0, 1), Machine(1, 1)], costs)

    def features(self) -> Features:
        return dict.fromkeys(("after", "due", "weight", "tardiness", "due_early"), "jobs")

    def to_solution(self, timetable: Timetable) -> Sequences:
        return Sequences.of(
            *(timetable.start + timetable.end).reshape(2, -1).argsort(kind="stable")
        )

    def to_timetable(self, solution: Sequences) -> Timetable:
        end = np.concatenate(self._jobs.ends(solution)).astype(np.int64)
        return Timetable(np.repeat([0, 1], self._jobs.count), end - self.shortest, end)
