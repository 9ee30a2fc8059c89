"""The constants of the re-insertion."""

from typing import NamedTuple

from chainsched.core.tuning import Factor, Few, Positive, Probability, Weight, tunable


@tunable("reinsertion")
class ReinsertionTuning(NamedTuple):
    """Annealing by re-insertion of jobs. A temperature of 1 delays a job by one mean operation."""

    hot: Positive = 0.8
    """The first temperature."""
    warm: Positive = 0.5
    """Where children start. Hotter keeps less of their parent."""
    cold: Positive = 0.15
    """The last temperature."""
    spread: Weight = 0.7
    """Each child scales its temperature by up to e to this. Wider suits more shops, less often."""
    damping_power: Weight = 0.3
    """A short annealing cannot repair what a hot one breaks. A higher power cools it more."""
    settling_work: Positive = 2000.0
    """Operations timed in one annealing, for each pair of operations."""
    most_removed: Few = 6
    """Jobs taken out in one move."""
    one_more: Probability = 0.45
    """The chance of taking out one more job."""
    partial: Probability = 0.6
    """The share of moves that take out only some operations of each job, which is quicker."""
    sight: Few = 12
    """Spots that are tried one by one on a machine. Beyond them, only a gap is looked for."""
    pushing_spots: Few = 3
    """Spots that delay others and are timed exactly, for each operation."""
    gaps: Few = 2
    """Spots that delay nobody and are timed exactly, for each operation."""
    guide: Weight = 0.3
    """What delaying all jobs counts beside the objective, which steers across its plateaus."""
    load: Weight = 0.5
    """What a tick of work on every machine counts beside a tick of delay for every job."""
    retiming: Probability = 0.2
    """Under earliness, the share of moves that only change how long jobs are held back."""
    focus: Probability = 0.6
    """The share of moves that start from a job which breaks a rule, while there is one."""
    penalty_growth: Factor = 1.05
    """The penalty grows so with each move that leaves a rule broken. It falls ten times slower."""
