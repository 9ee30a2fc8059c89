"""The memetic search for just-in-time shops."""

import math
from typing import TypeVar

import numpy as np

from chainsched.core.errors import MethodError
from chainsched.core.run import Run
from chainsched.heuristics.loops.effort import SearchParameters, between, cooling, plan_effort
from chainsched.heuristics.loops.individuals import Individual
from chainsched.heuristics.loops.memetic import Operators, evolve
from chainsched.heuristics.shop.ours.floor.activity_list import ANY
from chainsched.heuristics.shop.ours.floor.problem_data import first_private
from chainsched.heuristics.shop.ours.just_in_time.annealing import Best, anneal
from chainsched.heuristics.shop.ours.just_in_time.network import Node
from chainsched.heuristics.shop.ours.just_in_time.starting import ignoring_earliness, latest_on_time
from chainsched.heuristics.shop.ours.just_in_time.timer import Genome, Timer
from chainsched.heuristics.shop.ours.just_in_time.tuning import JustInTimeTuning
from chainsched.kernels.draws import random_state
from chainsched.problems.tasks.features import PLAIN, can_take, takes
from chainsched.problems.tasks.model import TaskModel

S = TypeVar("S")

# Nodes visited in a second, roughly.
_SPEED = 3e7
# Costing a large schedule exactly takes as long as a slice.
_SLICES_PER_REPORT = 10


def suits(tasks: TaskModel) -> bool:
    """Whether earliness costs, and the best times for given orders are a flow problem."""
    return bool(tasks.costs.earliness) and can_take(search, tasks) and not _obstacle(tasks)


def _obstacle(tasks: TaskModel) -> str | None:
    """What the search cannot take, of the features that it can in part."""
    if tasks.open:
        return "open routing"
    if tasks.windows:
        return 'a "pin" with a start'
    if any(fixed.start >= tasks.now for fixed in tasks.fixed_ops.values()):
        return 'a "fixed" operation that has not begun'
    if first_private(tasks) < len(tasks.machines):
        return '"modes" with no cell'
    modes = [mode for op in tasks.free for mode in tasks.modes[op]]
    if any(mode.needs for mode in modes):
        return '"needs"'
    has_setups = tasks.changeovers or any(mode.setup for mode in modes)
    if has_setups and not all(mode.time for mode in modes):
        return "set-ups together with operations of no time"
    return None


@takes(
    *PLAIN,
    *("objective", "makespan", "tardiness", "flow_time", "setup_time", "setup", "changeovers"),
    *("wait", "after", "now", "fixed", "release", "modes", "cost", "pin"),
    *("earliness", "earliness_weight"),
)
def search(tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
    if obstacle := _obstacle(tasks):
        raise MethodError(f"the just-in-time search does not take {obstacle}")
    if not tasks.free:
        run.submit(tasks.to_solution(tasks.timetable([])))
    elif not run.finished() or run.best.solution is None:
        evolve(JustInTimeOperators(tasks, run, parameters))


class JustInTimeOperators(Operators[Genome, S]):
    def __init__(self, tasks: TaskModel[S], run: Run[S], parameters: SearchParameters) -> None:
        self._tasks, self._timer, self._tuning = tasks, Timer(tasks), run.tuning(JustInTimeTuning)
        self._mean_time = max(1.0, sum(tasks.shortest) / len(tasks.free))
        self._cost_scale = self._typical_cost()
        self._from_scratch = Genome(np.full(tasks.operations, ANY), latest_on_time(tasks))
        self._large = len(tasks.free) > self._tuning.most_from_scratch
        self._start = self._best_start(run)
        self._useful = self._tuning.work * len(tasks.free) ** 2
        super().__init__(run, plan_effort(run, parameters, _SPEED, self._useful))

    def _typical_cost(self) -> float:
        """Of a move that shifts one job by a mean time."""
        network = self._timer.empty
        rates = (network.nodes[Node.early] + network.nodes[Node.late]) / 2 + network.nodes[
            Node.rate
        ]
        rate = rates.sum() / max(1, np.count_nonzero(rates)) + self._tasks.costs.setup_time
        return float(self._mean_time * rate + network.mode_costs.std())

    def _best_start(self, run: Run[S]) -> Genome | None:
        """The run's own, or in a large shop the floor's schedule if that is better."""
        tasks, timer, given = self._tasks, self._timer, run.best.solution
        timetables = [] if given is None else [tasks.to_timetable(given)]
        if self._large:
            self._offer(run, self._individual(timer.genome_on(timer.feasible(self._from_scratch))))
            if early := ignoring_earliness(tasks, run, self._tuning.floor_share):
                timetables.append(early)
        networks = (timer.optimal(timer.genome_of(own), run.slices()) for own in timetables)
        starts = [self._individual(timer.genome_on(network)) for network in networks]
        for start in starts:
            self._offer(run, start)
        return min(starts, key=lambda start: start.cost).genome if starts else None

    def _individual(self, genome: Genome) -> Individual[Genome]:
        return Individual(genome, self._tasks.cost(self._timer.timetable(genome)))

    def initialise(self, index: int, rng: np.random.Generator) -> Individual[Genome]:
        if self._start is not None and (index == 0 or self._large):
            return self._annealed(self._start, self._tuning.warm, rng)
        return self._annealed(self._from_scratch, self._tuning.hot, rng)

    def breed(self, first: Genome, second: Genome, rng: np.random.Generator) -> Individual[Genome]:
        """The child has one parent's times within a window, and the other's outside it."""
        since, until = np.sort(rng.choice(first.end[self._timer.free], 2))
        inside = (since <= first.end) & (first.end <= until)
        wished = Genome(*(np.where(inside, *pair) for pair in zip(first, second, strict=True)))
        return self._annealed(wished, self._tuning.warm, rng)

    def _annealed(
        self, wished: Genome, temperature: float, rng: np.random.Generator
    ) -> Individual[Genome]:
        run, timer, tuning, effort = self.run, self._timer, self._tuning, self.effort
        network = timer.optimal(wished, run.slices())
        self.report(first := self._individual(timer.genome_on(network)))
        network.keep(first.cost)
        best, state = Best(np.array([first.cost]), *timer.genome_on(network)), random_state(rng)
        share = (min(effort.moves, run.budget.remaining * _SPEED) + 1) / self._useful
        scale = self._cost_scale * min(1.0, share) ** tuning.damping_power
        temperature *= math.exp(rng.uniform(-1, 1) * tuning.temperature_spread)
        for step, (work, progress) in enumerate(cooling(run, effort), 1):
            heat = scale * between(temperature, tuning.cold, progress)
            anneal(timer.problem, network, timer.free, tuning, work, heat, best, state)
            if not step % _SLICES_PER_REPORT and best.cost[0] < run.best.objective:
                self.report(self._individual(Genome(best.choice.copy(), best.end.copy())))
        return self._individual(Genome(best.choice, best.end))

    def distance(self, first: Genome, second: Genome) -> float:
        shifts = np.abs(first.end - second.end).sum(dtype=float) / self._mean_time
        return float(shifts + 2 * np.count_nonzero(first.choice != second.choice))

    def offer(self, individual: Individual[Genome]) -> None:
        self._offer(self.run, individual)

    def _offer(self, run: Run[S], individual: Individual[Genome]) -> None:
        tasks, timer, genome = self._tasks, self._timer, individual.genome
        run.offer(
            individual.cost, lambda: tasks.to_solution(timer.timetable(timer.left_shifted(genome)))
        )
