"""The tables that the re-insertion's kernels work on.

A *resource* is a machine or one member of a crew, and keeps its *slots* in a linked list. A *node*
is an operation, or a fixed stand-in that heads a list, ends one, or holds members for fixed work.
A node's slot on its machine has the node's own number.
"""

from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.kernels.calendars import Calendars
from chainsched.kernels.records import Real, Row, Table, Whole

NONE = -1


class Step(Row):
    """What is given about a node. The next row ends its ranges."""

    release: Whole
    earliest_end: Whole
    latest_start: Whole
    latest_end: Whole
    limit: Whole
    """Ending later breaks a limit of its own or of a successor."""
    shortest: Whole
    rest: Whole
    """The least time from its end to its job's completion."""
    job: Whole
    completes: Whole
    fixed: Whole
    blocking: Whole
    unblocks: Whole
    """Whether its start frees the machine of the operation before."""
    unbroken: Whole
    arcs: Whole
    modes: Whole
    member_slots: Whole


class Arc(Row):
    """A precedence or a time lag."""

    second: Whole
    from_end: Whole
    to_end: Whole
    least: Whole


class Option(Row):
    """A mode. Its cost, load and uses are what it takes beyond the operation's least."""

    time: Whole
    first_machine: Whole
    machines: Whole
    hours: Whole
    """Where its calendars on those machines begin in `Problem.hours`."""
    setup: Whole
    kind: Whole
    twin: Whole
    """The kind that it follows with no set-up."""
    column: Whole
    needs: Whole
    uses: Whole
    cost: Real
    load: Real
    """The machine time that it takes."""


class Need(Row):
    first_member: Whole
    size: Whole
    count: Whole


class Use(Row):
    budget: Whole
    amount: Whole


class Budget(Row):
    size: Whole
    ticks: Real
    """How many ticks of delay a unit of overdraft is as bad as."""


class Job(Row):
    first: Whole
    """Its first free operation."""
    last: Whole
    due: Whole
    release: Whole
    ties: Whole
    group: Whole
    """The same for all jobs that lags tie together."""
    weight: Real
    tardiness: Real
    late: Real
    flow: Real
    earliness: Real


class Facts(Row):
    now: Whole
    heads: Whole
    """The node that heads the first resource's list."""
    never: Whole
    """The node that ends every list."""
    permutation: Whole
    has_setups: Whole
    has_earliness: Whole
    has_calendars: Whole
    mean_time: Whole
    coarse: Whole
    """The low bits of a moment that a heap's key leaves out."""
    makespan: Real
    max_tardiness: Real
    setup_time: Real
    least_cost: Real
    """Of the cheapest modes together."""
    delay_rate: Real
    """What delaying a job by a tick typically costs."""


class Problem(NamedTuple):
    facts: Facts
    steps: Table[Step]
    arcs: Table[Arc]
    options: Table[Option]
    needs: Table[Need]
    uses: Table[Use]
    budgets: Table[Budget]
    jobs: Table[Job]
    ties: Array
    """For each job, those that a lag or a precedence ties to it."""
    hours: Array
    """Each machine's calendar, and then the joint ones of the modes."""
    changeovers: Array
    rows: Array
    calendars: Calendars


class Node(Row):
    start: Whole
    end: Whole
    option: Whole
    """`NONE` while it is taken out. It then keeps its lags, and takes its shortest time."""
    time: Whole
    calendar: Whole
    kind: Whole
    members: Whole
    target: Whole
    """It is held back so as to end no earlier."""


class Slot(Row):
    node: Whole
    resource: Whole
    previous: Whole
    next: Whole


class Schedule(NamedTuple):
    """All are views of ``data``, so a copy of that saves the schedule."""

    data: Array
    nodes: Table[Node]
    slots: Table[Slot]
    cursors: Array
    """For each resource, a slot near which the next look-up is likely."""
    spent: Array
    """Of each budget, and last the ticks of set-up."""


class Mark(Row):
    queued: Whole
    trial: Whole
    """The last in which it went on the trail."""
    charge: Real
    """Its part in `Status.sums`."""


class Change(Row):
    node: Whole
    start: Whole
    end: Whole
    charge: Real


class Spot(Row):
    """Where `probe` would put an operation."""

    previous: Whole
    ready: Whole
    """When its resources are free and set up there."""
    start: Whole
    end: Whole
    push: Whole
    """How far it delays what follows. It is negative if there is room to spare."""
    setups: Whole
    """The ticks of set-up that it adds."""
    later: Whole
    """The next moment that gives another spot."""


class Candidate(Row):
    option: Whole
    machine: Whole
    moment: Whole
    target: Whole
    own_cost: Real
    estimate: Real
    """With a guess at what it costs the others. Infinite if it is unused or ruled out."""


class Piece(Row):
    """Consecutive operations of a job, which are taken out and inserted together."""

    first: Whole
    last: Whole
    began: Whole


class Level(Row):
    """What undoes one operation's insertion."""

    trail: Whole
    sums: Real
    makespan: Real
    worst: Real


class Status(Row):
    trial: Whole
    trail: Whole
    queue: Whole
    failed: Whole
    culprit: Whole
    """The node that was timed last."""
    work: Whole
    sums: Real
    makespan: Real
    worst: Real
    penalty: Real
    """For a tick beyond a limit."""
    guide: Real
    """For a tick of any job's completion, which tells apart schedules of one cost."""
    load: Real
    """For a tick of a machine's work or set-up, which others would have to wait for."""
    push_rate: Real
    blink: Real
    """The chance of overlooking a spot."""
    salt: Whole
    """Unless it is 0, it shuffles the members of crews."""
    holds: Whole
    """Whether an operation is held back that would be early, or block for long."""
    returns: Whole
    """How often a delay may come back to an inserted operation before it counts as a cycle."""
    reach: Whole
    """How many operations may be timed after an insertion."""
    troubled: Whole


class Work(NamedTuple):
    """One thread's work space."""

    status: Status
    spot: Spot
    marks: Table[Mark]
    trail: Table[Change]
    queue: Array
    order: Array
    """The operations and the machines' heads, by start when they were last all timed."""
    members: Array
    """The slots that the probed operation would follow in its crews."""
    ranking: Array
    candidates: Table[Candidate]
    levels: Table[Level]
    removed: Table[Piece]
    troubled: Array
    """Operations that are taken out, or that break a limit or a budget."""
    random: Array


class Standing(Row):
    """How good a schedule is."""

    absent: Whole
    """Jobs that are taken out."""
    violation: Real
    cost: Real
    completions: Real
    load: Real
