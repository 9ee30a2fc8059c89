"""The search for projects: which shops it suits, and its part in the memetic algorithm."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from chainsched.core.errors import MethodError
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.project.activity_list import (
    PLACING_WORK,
    ActivityList,
    Decoder,
)
from chainsched.heuristics.shop.ours.project.annealing import Chain, State, advance
from chainsched.heuristics.shop.ours.project.closure import closure
from chainsched.heuristics.shop.ours.project.initialising import drawn
from chainsched.heuristics.shop.ours.project.problem_data import (
    BACKWARD,
    FORWARD,
    Project,
    Schedule,
)
from chainsched.heuristics.shop.ours.project.profile import WORD_BITS
from chainsched.heuristics.shop.ours.project.tuning import ProjectTuning
from chainsched.kernels.draws import random_state
from chainsched.kernels.records import record
from chainsched.problems.tasks.features import PLAIN, can_take, takes
from chainsched.problems.tasks.model import NO_SCHEDULE, TaskModel

S = TypeVar("S")

_WORK_PER_SECOND = 6e8
# Any activity may read the whole profile, and a schedule must not take much longer than a slice.
_MOST_WORK = 10**8
_MOST_USES = 10**6
# The closure of the lags takes cubic time.
_MOST_WITH_LAGS = 500


class Genome(NamedTuple):
    schedule: Schedule
    penalty: Array


def suits(tasks: TaskModel) -> bool:
    """Whether no operation takes a machine, the makespan counts, and the size is within reach.

    With time lags, no operation may have a choice of modes.
    """
    if not (can_take(search, tasks) and tasks.has_modes and tasks.costs.makespan):
        return False
    modes = [mode for own in tasks.modes for mode in own]
    words = sum(size.bit_length() + 1 for size in tasks.crew_size) / WORD_BITS
    return (
        not any(tasks.machines[tasks.machines_of[mode.cell][0]].number for mode in modes)
        and (not tasks.lags or len(modes) == tasks.operations <= _MOST_WITH_LAGS)
        and tasks.operations**2 * max(1, words) <= _MOST_WORK
        and len(modes) * (len(tasks.budgets) + words) <= _MOST_USES
    )


@takes(
    *(*PLAIN, "objective", "makespan", "cost", "modes", "budgets", "needs"),
    *("after", "wait", "release", "now", "earliness_weight", "links", "max_wait", "no_wait"),
)
def search(tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
    if not suits(tasks):
        raise MethodError("the search for projects takes no shop but a project")
    if run.best.solution is not None and run.finished():
        return
    distance = closure(tasks) if tasks.lags else None
    if tasks.lags and distance is None:
        run.declare_infeasible(NO_SCHEDULE)
    else:
        evolve(ProjectOperators(Project(tasks, distance), run, parameters))


class ProjectOperators(Operators[Genome, S]):
    def __init__(self, project: Project, run: Run[S], parameters: SearchParameters) -> None:
        self._project, self._tuning = project, run.tuning(ProjectTuning)
        self._offered = math.inf
        """The fitness of the best individual that the population has had."""
        self._known = math.inf
        """The best objective that the population has had."""
        schedule_work = project.size * (PLACING_WORK + project.size / 8)
        useful = self._tuning.schedules_per_activity * project.size * schedule_work
        affordable = run.budget.remaining * _WORK_PER_SECOND / self._tuning.fewest_children
        useful = min(useful, affordable)
        super().__init__(run, plan_effort(run, parameters, _WORK_PER_SECOND, useful))

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Genome]:
        schedule, penalty = drawn(self._project, rng.random() if index else 0.0, rng)
        genome = Genome((index == 0 and self._incumbent()) or schedule, penalty)
        return self._child(genome, genome, FORWARD, 1, rng)

    def breed(self, first: Genome, second: Genome, rng: np.random.Generator) -> Individual[Genome]:
        if not self.run.budget.repeatable and (incumbent := self._incumbent()):
            genome = Genome(incumbent, first.penalty)
            return self._child(genome, genome, FORWARD, 1, rng)
        direction = FORWARD if rng.random() < 0.5 else BACKWARD
        return self._child(first, second, direction, self._tuning.crossovers, rng)

    def _incumbent(self) -> Schedule | None:
        """The run's best, if it is the start or another method's and is new to the population."""
        if (objective := self.run.best.objective) >= self._known:
            return None
        self._known, solution = objective, self.run.best.solution
        project = self._project
        return None if solution is None else project.schedule(project.tasks.to_timetable(solution))

    def _child(
        self,
        mother: Genome,
        father: Genome,
        direction: int,
        crossovers: int,
        rng: np.random.Generator,
    ) -> Individual[Genome]:
        project, tuning, state = self._project, self._tuning, record(State)
        state.mean_time, state.ceiling = project.mean_time, project.ceiling
        state.crossovers, state.energy, state.best = crossovers, math.inf, math.inf
        # Charges mislead on some projects, so a fifth of the children have none.
        steering = tuning.work_weight * project.work + tuning.time_weight * project.modes.time
        chain = Chain(
            ActivityList.following(project, mother.schedule, direction),
            ActivityList.following(project, father.schedule, direction),
            ActivityList.of(project),
            ActivityList.of(project),
            ActivityList.of(project),
            project.modes.cost + max(0.0, rng.uniform(-0.625, 2.5)) * steering,
            mother.penalty.copy(),
            state,
            random_state(rng),
        )
        decoder, child = Decoder.of(project, tuning.retries), Individual(mother, math.inf)

        def advanced(work: int) -> Individual[Genome]:
            advance(decoder, chain, tuning, work)
            schedule = chain.best.schedule(project)
            self.report(best := Individual(Genome(schedule, chain.penalty), float(state.best)))
            return best

        if self.run.finished() and self._known == math.inf:
            return advanced(1)  # However short the time, there should be a schedule.
        moves, per_slice = self.effort.moves, self.effort.moves_per_slice
        for _ in self.run.slices():
            child = advanced(min(moves - int(decoder.work[0]), per_slice))
            if decoder.work[0] >= moves:
                break
        return child

    def distance(self, first: Genome, second: Genome) -> float:
        one, other = first.schedule, second.schedule
        shifts = np.abs(one.start - other.start).sum(dtype=float) / self._project.mean_time
        return float(shifts + np.count_nonzero(one.mode != other.mode))

    def offer(self, individual: Individual[Genome]) -> None:
        if individual.cost < min(self._offered, self._project.ceiling):
            self._offered, tasks = individual.cost, self._project.tasks
            objective = tasks.cost(timetable := self._project.timetable(individual.genome.schedule))
            self._known = min(self._known, objective)
            self.run.offer(objective, lambda: tasks.to_solution(timetable))
