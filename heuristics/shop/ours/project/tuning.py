"""The constants of the search for projects."""

from typing import Annotated, NamedTuple

from pydantic import Field

from chainsched.core.tuning import Few, Positive, Probability, Several, Share, Weight, tunable

_Repeat = Annotated[float, Field(ge=0, le=0.95)]


@tunable("project_search")
class ProjectTuning(NamedTuple):
    """Projects: annealing of activity lists and modes, with forward-backward improvement."""

    schedules_per_activity: Positive = 3.0
    """A child's effort, in schedules decoded for each activity. More leaves fewer children."""
    fewest_children: Several = 100
    """Children are shortened until each worker has time for so many."""
    crossovers: Few = 10
    """A child grows from the best of so many. With more, it is mostly a copy of one parent."""
    temperature: Weight = 0.03
    """The annealing's temperature, in mean activity times."""
    margin: Weight = 0.4
    """A schedule that is too long by at most so many mean times is justified once more."""
    another_shift: _Repeat = 0.85
    """The chance that a move shifts one more activity. One shift alone often changes nothing."""
    shift_spread: Few = 8
    """The activities that one move shifts lie within so many places of each other."""
    retries: Annotated[int, Field(ge=1, le=30)] = 8
    """How often one activity may unschedule others before it breaks a time lag instead."""
    mode_share: Probability = 0.6
    """The share of moves that change modes, if every activity has a choice."""
    another_mode: _Repeat = 0.6
    """The chance that a move changes one more mode, which may give back what another overdraws."""
    mixed_share: Probability = 0.3
    """The share of the changes of mode that also shift activities."""
    hoped_gain: Positive = 0.1
    """Modes that cost more than so many mean times are decoded the less often, the dearer."""
    work_weight: Weight = 0.5
    """What the annealing charges a mode for its share of the crews' time, on average."""
    time_weight: Weight = 0.1
    """What the annealing charges a mode for its time, on average."""
    penalty_step: Share = 0.005
    """How much a move raises an overdrawn budget's penalty, and lowers another's."""
