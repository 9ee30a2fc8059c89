"""The shifting bottleneck procedure of Adams, Balas and Zawack (Management Science 34, 1988)."""

from itertools import pairwise
from typing import NamedTuple

from pydantic import Field

from chainsched.core.errors import MethodError
from chainsched.core.records import Parameters
from chainsched.core.run import Run
from chainsched.heuristics.shop.papers.carlier import carlier, schrage
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.tasks.features import REPORTING, takes

# With more jobs than this on a machine, fewer nodes keep its time in bounds.
_USUAL_JOBS = 30


class BottleneckParameters(Parameters):
    cycles: int = Field(
        default=3, ge=0, description="re-optimisation rounds after each new machine"
    )
    nodes: int = Field(
        default=2000, ge=1, description="most nodes for one machine; fewer beyond 30 jobs"
    )


class _Paths(NamedTuple):
    order: list[int]
    heads: list[int]
    tails: list[int]
    makespan: int


@takes(*REPORTING)
def shifting_bottleneck(
    shop: IndexedShop, run: Run[ShopSolution], parameters: BottleneckParameters
) -> None:
    if shop.open or any(len(shop.choices(op)) > 1 for op in range(shop.operations)):
        raise MethodError(
            "shifting-bottleneck needs a job shop: fixed routing and one machine for each operation"
        )
    graph = _Graph(shop, parameters.nodes)
    waiting = list(graph.users)

    def offer() -> None:
        """Machines not yet sequenced take their operations by earliest start."""
        paths = graph.paths()
        timetable = shop.schedule(sorted(paths.order, key=paths.heads.__getitem__), graph.machine)
        run.offer(shop.scale.units(timetable.makespan), lambda: shop.to_solution(timetable))

    while waiting and not run.finished(len(graph.sequences)):
        paths = graph.paths()
        values = {
            m: graph.solve(m, paths)[0] for m in waiting if m == waiting[0] or not run.finished()
        }
        bottleneck = max(values, key=values.__getitem__)
        waiting.remove(bottleneck)
        graph.sequence(bottleneck)
        # The last re-optimisation goes on for as long as it helps.
        _reoptimise(graph, run, parameters.cycles if waiting else 100 * parameters.cycles)
        run.details.setdefault("bottlenecks", []).append(shop.cell_names[shop.cell_of[bottleneck]])
    offer()


def _reoptimise(graph: "_Graph", run: Run[ShopSolution], cycles: int) -> None:
    makespan = graph.paths().makespan
    for _ in range(cycles):
        before = makespan
        for machine, old in list(graph.sequences.items()):
            if run.finished():
                return
            if (new := graph.sequence(machine)) <= makespan:
                makespan = new
            else:
                graph.sequences[machine] = old
        if makespan == before:
            return


class _CycleError(Exception):
    pass


class _Graph:
    """The jobs' arcs, and those of the machines sequenced so far."""

    def __init__(self, shop: IndexedShop, nodes: int) -> None:
        self._shop, self._nodes = shop, nodes
        self.machine = [next(iter(shop.choices(op))) for op in range(shop.operations)]
        self.users: dict[int, list[int]] = {}
        for operation, machine in enumerate(self.machine):
            self.users.setdefault(machine, []).append(operation)
        self.sequences: dict[int, list[int]] = {}

    def paths(self) -> _Paths:
        shop, times = self._shop, self._shop.shortest
        successors: list[list[int]] = [[] for _ in times]
        blockers = [0] * len(times)
        for chain in (*map(shop.operations_of, range(shop.jobs)), *self.sequences.values()):
            for first, second in pairwise(chain):
                successors[first].append(second)
                blockers[second] += 1
        heads, tails = list(shop.release), [0] * len(times)
        order = [op for op, count in enumerate(blockers) if not count]
        for first in order:
            for second in successors[first]:
                heads[second] = max(heads[second], heads[first] + times[first])
                blockers[second] -= 1
                if not blockers[second]:
                    order.append(second)
        if len(order) < len(times):
            raise _CycleError
        for first in reversed(order):
            tails[first] = max((times[op] + tails[op] for op in successors[first]), default=0)
        return _Paths(order, heads, tails, max(map(sum, zip(heads, times, strict=True))))

    def _one_machine(self, machine: int, paths: _Paths) -> tuple[list[int], list[list[int]]]:
        users = [op for op in paths.order if self.machine[op] == machine]
        columns = (paths.heads, self._shop.shortest, paths.tails)
        return users, [[column[op] for op in users] for column in columns]

    def solve(self, machine: int, paths: _Paths) -> tuple[int, list[int]]:
        users, (heads, times, tails) = self._one_machine(machine, paths)
        nodes = max(1, self._nodes * _USUAL_JOBS // max(_USUAL_JOBS, len(users)))
        value, sequence = carlier(heads, times, tails, nodes)
        return value, [users[index] for index in sequence]

    def sequence(self, machine: int) -> int:
        """Sequence the machine anew, and return the makespan."""
        self.sequences.pop(machine, None)
        paths = self.paths()
        self.sequences[machine] = self.solve(machine, paths)[1]
        try:
            return self.paths().makespan
        except _CycleError:
            # Carlier's sequence ignores paths between this machine's operations; Schrage's keeps
            # them.
            users, columns = self._one_machine(machine, paths)
            self.sequences[machine] = [users[index] for index in schrage(*columns)]
            return self.paths().makespan
