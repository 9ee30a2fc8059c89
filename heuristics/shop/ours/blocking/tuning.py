"""The constants of the search for blocking job shops."""

from typing import NamedTuple

from chainsched.core.tuning import Few, Positive, Probability, Several, tunable


@tunable("blocking_search")
class BlockingTuning(NamedTuple):
    """Annealing of a blocking job shop by best insertions. Temperatures are in mean times."""

    hot: Positive = 0.35
    """The first temperature."""
    warm: Positive = 0.32
    """Where children start. Hotter keeps less of their parent."""
    cold: Positive = 0.14
    """The last temperature."""
    settling_work: Positive = 3e4
    """Events traced in one annealing, for each pair of a job and an operation."""
    most_removed: Few = 4
    """Jobs taken out in one move."""
    related: Probability = 0.5
    """The chance that a further job is a neighbour of one that is taken out."""
    window: Positive = 5.0
    """The events among which a job is inserted, in squares of a job's operations."""
    far: Probability = 0.2
    """The chance that those events are anywhere, and not around the job's old place."""
    most_places: Several = 3000
    """Places seen in one insertion, after which the best so far is taken."""
