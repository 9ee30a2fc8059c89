"""The rows of the shop floor's tables. Times are in ticks, and rates are costs of one tick."""

from enum import IntEnum

from chainsched.kernels.records import Real, Row, Whole


class Step(Row):
    """An operation. Its lists in other tables end where the next operation's begin."""

    release: Whole
    wait: Whole
    before: Whole
    """Its first predecessor, or else the spare last row."""
    befores: Whole
    afters: Whole
    choices: Whole
    fixed: Whole
    """Its row among the fixed operations to come, or `NONE`."""
    job: Whole
    completes: Whole
    """Whether its end may complete the job."""
    unbroken: Whole


class Choice(Row):
    """A machine that can do an operation, in one of its modes."""

    operation: Whole
    machine: Whole
    time: Whole
    column: Whole
    """Its family's column among the changeovers, or 0."""
    kind: Whole
    twin: Whole
    """The kind after which it needs no set-up, or `NONE`."""
    setup: Whole
    changes: Whole
    """Whether set-ups and families matter here."""
    calendar: Whole
    """That of the machine and the crews together."""
    setup_calendar: Whole
    has_fixed: Whole
    """Whether the machine has fixed operations to come."""
    needs: Whole
    last_need: Whole
    mode: Whole


class Terms(Row):
    """What the further rules add to a choice."""

    first_peer: Whole
    last_peer: Whole
    """Its *peers* are its operation's choices on the same machine, with the quickest first."""
    cost: Real
    uses: Whole
    last_use: Whole


class Use(Row):
    """What a choice takes from a budget's slot, beyond the least that its operation can."""

    slot: Whole
    amount: Whole


class Limit(Row):
    latest_start: Whole
    latest_end: Whole


class Job(Row):
    first: Whole
    first_free: Whole
    last: Whole
    """The operation after its last."""
    due: Whole
    release: Whole
    weight: Real
    tardiness: Real
    late: Real
    """The cost of being late at all."""
    flow: Real


class Need(Row):
    """So many members of the crew that has these slots of the state, and these rows of `Usage`."""

    count: Whole
    slot: Whole
    last_slot: Whole
    usage: Whole
    last_usage: Whole


class Usage(Row):
    """An interval in which fixed operations hold so many of a crew."""

    start: Whole
    end: Whole
    held: Whole


class Fixed(Row):
    start: Whole
    end: Whole
    choice: Whole
    lasting: Whole
    """The first row from this one on that takes time."""


class Cause(IntEnum):
    """What an operation waited for last."""

    JOB = 0
    MACHINE = 1
    CREW = 2


class Activity(Row):
    """An operation in a schedule."""

    done: Whole
    """Its end and wait, under the move on trial."""
    kept: Whole
    """The same before that move."""
    blocker: Whole
    """The operation that it waits for, if it is critical."""
    wanted: Whole
    """The choice that a move asks for."""
    place: Whole
    machine: Whole
    start: Whole
    choice: Whole
    cause: Whole
    mark: Whole
    ready: Whole
    """When its job is ready for it."""
    opens: Whole
    """When its machine is."""
    needed: Whole
    """The latest end that costs its job nothing."""
    closes: Whole
    """The latest end that costs its machine's next operation nothing."""
    latest: Whole
    """The start that follows from those two."""
    bridged: Whole
    """Whether it need not leave room for the next fixed operation's set-up.

    Another must then come between them and shorten it, or the schedule costs infinitely much.
    """
    delay_cost: Real
    """Its marginal delay cost: that of one tick."""
    target: Real
    """The start that a move aims at."""


class Totals(Row):
    """The objective's parts over some places of the list."""

    sums: Real
    setups: Real
    guide: Real
    makespan: Real
    worst: Real
    """The largest weighted tardiness."""
    overrun: Real
    """The breach of deadlines and pinned starts."""
    mode_costs: Real
    """Of one stretch. They are also in its ``sums``."""
