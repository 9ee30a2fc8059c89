"""The constants of the shop floor's annealing, which its moves and their weights share."""

from typing import NamedTuple

from chainsched.core.tuning import (
    Factor,
    Few,
    Positive,
    Probability,
    Several,
    Share,
    Weight,
    tunable,
)


@tunable("floor_annealing")
class FloorAnnealingTuning(NamedTuple):
    """Annealing of a shop floor's list of operations. Temperatures are relative to delay costs."""

    sum_hot: Positive = 0.5
    """The first temperature under a sum of job costs. Reordering whole jobs takes heat."""
    sum_warm: Positive = 0.25
    """Where children start under a sum. Hotter keeps less of their parents."""
    sum_cold: Positive = 0.05
    """The last temperature under a sum. Colder settles deeper, and stops exploring sooner."""
    sum_work: Positive = 100.0
    """Operations timed in one annealing under a sum, for each pair of operations."""
    path_hot: Positive = 0.45
    """The first temperature where only the longest path costs, as under the makespan."""
    path_warm: Positive = 0.085
    """Where children start if only the longest path costs."""
    path_cold: Positive = 0.022
    """The last temperature if only the longest path costs."""
    path_work: Positive = 40.0
    """Operations timed in one annealing of a longest path, for each pair of operations."""
    few_jobs: Several = 30
    """With more jobs a sum starts cooler, since the dispatching rule's order is nearly right."""
    coolest: Share = 0.3
    """The least share of its temperature that a shop with many jobs keeps."""
    damping_power: Weight = 0.75
    """A short annealing cannot repair what a hot one breaks. A higher power cools it more."""
    temperature_spread: Weight = 0.6
    """Each child scales its temperature by up to e to this. Wider suits more shops, less often."""
    path_load_weight: Weight = 1.2
    """Steers to less machine load, which a longest path cannot see. More shuns slow machines."""
    sum_load_weight: Weight = 0.5
    """Under a sum, what a tick of work on every machine costs beside a tick of delay."""
    most_load_factor: Weight = 1.3
    """No one load weight suits every shop, so each child scales it by a draw from 0 to this."""
    lateness_slope: Weight = 0.5
    """A very late job seems dearer by this share of its charge, which draws it to its due date."""
    halfway_lateness: Positive = 3.0
    """The lateness, in mean operation times, at which a job bears half of that slope."""
    critical_share: Probability = 0.8
    """The share of moves that start from a critical operation. The rest clear the way."""
    pass_further: Probability = 0.5
    """The chance of passing one more neighbour. More leaps further, and is accepted less."""
    shortest_push: Weight = 0.4
    """A whole job is pushed by at least so many mean operation times."""
    push_range: Weight = 3.0
    """The longest push is e to this power times the shortest."""
    refit_looks: Few = 16
    """Places tried for a change of machine that fits the slack. More find rarer fits, slowly."""
    adapting_share: Probability = 0.9
    """The share of moves in which disturbed operations may switch modes on their machines."""
    first_penalty: Positive = 10.0
    """A tick by which a deadline, pin or budget is broken first costs so many ticks of delay."""
    penalty_step: Factor = 1.6
    """The factor by which that penalty rises while rules stay broken. It falls by its root."""
    sight: Several = 600
    """Places searched for a neighbour. Further finds rarer machines, and makes dearer moves."""
    crew_look_back: Several = 200
    """Places searched for the operation that held a crew. Further finds more, and costs more."""
    tracing_interval: Few = 2
    """The work between tracings of the critical paths, in lengths of the list. More is staler."""
    sorting_interval: Few = 200
    """The work between sortings of the list by start time, in its lengths. More is staler."""
    delay_cost_blend: Probability = 0.02
    """The latest tracing's weight in the mean delay cost. More follows sooner, less steadily."""
    shortest_stretch: Several = 8
    """Places between saved states. Fewer redo less after a move, and cost more to save."""
    slots_per_place: Several = 6
    """A stretch also has a place for every so many numbers in a saved state."""
