"""What a task model is made of. Times are in ticks."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from chainsched.problems.tasks.calendar import FOREVER, Calendar
from chainsched.problems.tasks.timetable import Assignment


class Machine(NamedTuple):
    cell: int
    number: int
    """From 1. An operation that can do without a machine has a cell to itself, with machine 0."""
    calendar: Calendar = Calendar(0, (), 0, None)
    """Machines with the same hours share one. By default it is always open."""
    named: bool = False
    """Whether downtime, a pin or a fixed operation sets it apart from the others in its cell."""


class Mode(NamedTuple):
    """One way to do an operation. It holds its crews only if it takes time."""

    cell: int
    time: int
    setup: int = 0
    needs: Mapping[int, int] = {}
    uses: Mapping[int, int] = {}
    cost: float = 0.0
    """What it adds to the objective."""
    number: int | None = None
    """What the user calls it."""


class Window(NamedTuple):
    """The limits on an operation, other than its release, that no free operation decides."""

    earliest_end: int = -FOREVER
    latest_start: int = FOREVER
    latest_end: int = FOREVER


NO_LIMITS = Window()


class Lag(NamedTuple):
    """The second's event comes at least ``least`` after the first's. An event is a start or an end.

    A longest lag is stated backwards, with a negative ``least``.
    """

    first: int
    from_end: bool
    second: int
    to_end: bool
    least: int


class Task(NamedTuple):
    """One operation. Each default leaves a rule out.

    If it has ``modes``, then ``times``, ``setup``, ``needs`` and ``costs`` hold the least that any
    mode takes, so that a bound which reads only them stays valid.
    """

    times: dict[int, int]
    """Its time in each cell that can really do it. Empty if it is fixed."""
    release: int = 0
    wait: int = 0
    family: str | None = None
    setup: int = 0
    unbroken: bool = False
    needs: Mapping[int, int] = {}
    fixed: Assignment | None = None
    costs: Mapping[int, float] = {}
    """What it costs in each cell."""
    holding: float = 0.0
    """The share of that cost that is paid again for each tick that it waits for a successor."""
    modes: Sequence[Mode] = ()
    window: Window = NO_LIMITS
    machine_number: int | None = None
    """If it is pinned to a machine, that machine's number in whichever cell it uses."""
    blocking: bool = False
    """Whether it holds its machine until the next operation, which is of its job, starts."""

    def with_modes(self, modes: Sequence[Mode]) -> "Task":
        times: dict[int, int] = {}
        costs: dict[int, float] = {}
        for mode in modes:
            times[mode.cell] = min(mode.time, times.get(mode.cell, mode.time))
            costs[mode.cell] = min(mode.cost, costs.get(mode.cell, mode.cost))
        least = ((crew, min(mode.needs.get(crew, 0) for mode in modes)) for crew in modes[0].needs)
        return self._replace(
            times={} if self.fixed else times,
            setup=min(mode.setup for mode in modes),
            needs={crew: need for crew, need in least if need},
            costs=costs if any(costs.values()) else {},
            modes=modes,
        )


class Route(NamedTuple):
    """A job's operations, and the jobs that must be complete before it starts."""

    tasks: Sequence[Task]
    after: Sequence[int] = ()


class CrewUsage(NamedTuple):
    """An interval in which some operations hold so many of a crew."""

    start: int
    end: int
    held: int
