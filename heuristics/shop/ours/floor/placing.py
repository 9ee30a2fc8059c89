"""Appends one operation to a state, under every rule of the shop floor."""

from typing import NamedTuple

from chainsched.core.numbers import Array
from chainsched.heuristics.shop.ours.floor.further import Further, FurtherData, overdraft, overrun
from chainsched.heuristics.shop.ours.floor.problem_data import SLOTS, Extras, ProblemData, Slot
from chainsched.heuristics.shop.ours.floor.rows import Cause, Choice, Need
from chainsched.kernels.calendars import place
from chainsched.kernels.jit import inlined, unsigned
from chainsched.problems.tasks.calendar import FOREVER

# How many ticks of delay a choice would rather bear than one of breach.
_STEEP = 1e4


class Fit(NamedTuple):
    choice: int
    start: int
    end: int
    setup: int
    cause: Cause
    next_fixed: int
    cramped: bool
    """Whether the next fixed operation's set-up has no room, unless a later one shortens it."""


@inlined
def changeover(problem: ProblemData, kind: int, choice: Choice) -> int:
    listed: int = problem.changeovers[unsigned(problem.rows[unsigned(kind)] + choice.column)]
    unlisted: int = 0 if kind == choice.twin else choice.setup
    return listed if listed >= 0 else unlisted


@inlined
def crews_ready(problem: ProblemData, state: Array, choice: Choice) -> int:
    ready = 0
    for index in range(choice.needs, choice.last_need):
        need = problem.needs[unsigned(index)]
        ready = max(ready, state[unsigned(need.slot + need.count - 1)])
    return ready


@inlined
def _crews_free_from(
    problem: ProblemData, state: Array, choice: Choice, start: int, end: int
) -> int:
    """``start``, or a later moment to try if fixed operations hold too many of a crew."""
    for index in range(choice.needs, choice.last_need):
        need = problem.needs[index]
        low, high = need.usage, need.last_usage
        while low < high:
            middle = (low + high) >> 1
            if problem.crew_usage[middle].end > start:
                high = middle
            else:
                low = middle + 1
        while low < need.last_usage and problem.crew_usage[low].start < end:
            usage = problem.crew_usage[low]
            slot = need.slot + need.count + usage.held - 1
            enough: int = min(usage.end, state[slot]) if slot < need.last_slot else usage.end
            if enough > max(start, usage.start):
                return enough
            low += 1
    return start


@inlined
def _owed(problem: ProblemData, choice: Choice, next_fixed: int) -> int:
    """The set-up that the machine's next lasting fixed operation would need."""
    fixed = problem.fixed_ops[problem.fixed_ops[next_fixed].lasting]
    return (
        changeover(problem, choice.kind, problem.choices[fixed.choice])
        if fixed.start < FOREVER
        else 0
    )


@inlined
def _clears(problem: ProblemData, choice: Choice, next_fixed: int, end: int) -> bool:
    if end > problem.fixed_ops[next_fixed].start:
        return False
    owed = _owed(problem, choice, next_fixed) if choice.changes else 0
    if owed:
        end = place(problem.calendars, choice.setup_calendar, end, owed, 0)[1]
    return bool(end <= problem.fixed_ops[problem.fixed_ops[next_fixed].lasting].start)


@inlined
def fit(
    problem: ProblemData,
    state: Array,
    op: int,
    index: int,
    ready: int,
    bridged: int,
    extras: Extras,
) -> Fit:
    """The earliest place for one choice, behind the operations that the state has seen.

    It leaves room for the next fixed operation's set-up, unless it is to be ``bridged`` to that.
    """
    choice, step = problem.choices[unsigned(index)], problem.steps[unsigned(op)]
    slot = SLOTS * choice.machine
    free, since = state[unsigned(slot + Slot.FREE)], state[unsigned(slot + Slot.SINCE)]
    kind, next_fixed = state[unsigned(slot + Slot.KIND)], state[unsigned(slot + Slot.NEXT_FIXED)]
    if extras is None:
        setup = changeover(problem, kind, choice) if choice.changes else 0
        start = max(ready, free, since + setup)
        cause = Cause.MACHINE if start > ready else Cause.JOB
        return Fit(index, start, start + choice.time, setup, cause, 0, False)
    holds = choice.time > 0 or problem.open
    crews = crews_ready(problem, state, choice) if holds else 0
    while True:
        setup, prepared = 0, free
        if choice.changes:
            setup = changeover(problem, kind, choice)
            if choice.setup_calendar < 0 or setup == 0:
                prepared = max(free, since + setup)
            else:
                prepared = max(
                    free, place(problem.calendars, choice.setup_calendar, since, setup, 0)[1]
                )
        earliest = max(ready, prepared, crews)
        start, end = place(problem.calendars, choice.calendar, earliest, choice.time, step.unbroken)
        if len(problem.crew_usage) and holds:
            later = _crews_free_from(problem, state, choice, start, end)
            if later > start:
                crews = later
                continue
        clears = not choice.has_fixed or _clears(problem, choice, next_fixed, end)
        if clears or (bridged and end <= problem.fixed_ops[next_fixed].start):
            otherwise = Cause.MACHINE if earliest == prepared else Cause.CREW
            cause = Cause.JOB if earliest == ready else otherwise
            return Fit(index, start, end, setup, cause, next_fixed, not clears)
        fixed = problem.fixed_ops[next_fixed]
        free, next_fixed = max(free, fixed.end), next_fixed + 1
        if fixed.end > fixed.start:
            since, kind = fixed.end, problem.choices[fixed.choice].kind


@inlined
def _surcharge(further: FurtherData, state: Array, op: int, spot: Fit) -> float:
    """What the further rules hold against a choice, in ticks."""
    terms = further.terms[unsigned(spot.choice)]
    breach = overrun(further, op, spot.start, spot.end)
    for index in range(terms.uses, terms.last_use):
        use = further.uses[index]
        # A later operation may mend a delay, but none gives a budget back.
        breach += _STEEP * (
            overdraft(further, use.slot, state[use.slot] - use.amount)
            - overdraft(further, use.slot, state[use.slot])
        )
    surcharge: float = terms.cost / further.tick_cost + _STEEP * breach
    return surcharge


@inlined
def best_fit(
    problem: ProblemData,
    state: Array,
    op: int,
    first: int,
    last: int,
    ready: int,
    bridged: int,
    work_penalty: float,
    extras: Extras,
    further: Further,
) -> Fit:
    """Of some choices, the one that ends first, plus ``work_penalty`` for each tick of work."""
    best, least = Fit(first, 0, 0, 0, Cause.JOB, 0, False), 0.0
    for index in range(first, last):
        choice = problem.choices[unsigned(index)]
        if further is not None and index > first and (1 + work_penalty) * choice.time >= least:
            continue
        trial = fit(problem, state, op, index, ready, bridged, extras)
        if last - first == 1:
            return trial
        # Between equals, the machine that would idle least.
        idle = trial.start - state[unsigned(SLOTS * choice.machine + Slot.FREE)]
        score = trial.end - ready + work_penalty * (trial.setup + choice.time) + 1e-3 * idle
        if further is not None:
            score += _surcharge(further, state, op, trial)
        if index == first or score < least:
            best, least = trial, score
    return best


@inlined
def cramps_fixed(problem: ProblemData, state: Array, machine: int, until: int) -> bool:
    """Whether a fixed operation before ``until`` would be passed without room for its set-up."""
    slot = SLOTS * machine
    return bool(
        state[slot + Slot.OWED] < 0
        and problem.fixed_ops[state[slot + Slot.NEXT_FIXED]].lasting < until
    )


@inlined
def pass_fixed(problem: ProblemData, state: Array, machine: int, until: int) -> None:
    slot = SLOTS * machine
    for index in range(state[slot + Slot.NEXT_FIXED], until):
        fixed = problem.fixed_ops[index]
        state[slot + Slot.FREE], state[slot + Slot.NEXT_FIXED] = (
            max(state[slot + Slot.FREE], fixed.end),
            index + 1,
        )
        if fixed.end > fixed.start:
            state[slot + Slot.SINCE], state[slot + Slot.OWED] = fixed.end, 0
            state[slot + Slot.KIND] = problem.choices[fixed.choice].kind


@inlined
def _take(state: Array, need: Need, start: int, end: int) -> None:
    """Take the members who became free last, and keep the others for what may start sooner."""
    slot = need.slot + need.count
    while slot < need.last_slot and state[unsigned(slot)] <= start:
        slot += 1
    while slot < need.last_slot and state[unsigned(slot)] < end:
        state[unsigned(slot - need.count)] = state[unsigned(slot)]
        slot += 1
    for taken in range(slot - need.count, slot):
        state[unsigned(taken)] = end


@inlined
def occupy(problem: ProblemData, state: Array, spot: Fit, extras: Extras, further: Further) -> int:
    """Append the operation. Returns what it adds to the time of the set-ups."""
    choice, setups = problem.choices[unsigned(spot.choice)], spot.setup
    slot = SLOTS * choice.machine
    if extras is not None and choice.has_fixed:
        pass_fixed(problem, state, choice.machine, spot.next_fixed)
        if choice.changes:
            owed = _owed(problem, choice, spot.next_fixed)
            setups += owed - abs(state[slot + Slot.OWED])
            state[slot + Slot.OWED] = -owed if spot.cramped else owed
    if further is None or choice.machine != further.no_machine:
        state[unsigned(slot + Slot.FREE)] = spot.end
    if choice.changes:
        state[unsigned(slot + Slot.SINCE)], state[unsigned(slot + Slot.KIND)] = (
            spot.end,
            choice.kind,
        )
    if extras is not None and (choice.time > 0 or problem.open):
        for index in range(choice.needs, choice.last_need):
            _take(state, problem.needs[unsigned(index)], spot.start, spot.end)
    if further is not None:
        terms = further.terms[unsigned(spot.choice)]
        for index in range(terms.uses, terms.last_use):
            state[further.uses[index].slot] -= further.uses[index].amount
    return setups
