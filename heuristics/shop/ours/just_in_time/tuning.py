"""The constants of the just-in-time search."""

from typing import Annotated, NamedTuple

from pydantic import Field

from chainsched.core.tuning import Positive, Probability, Several, Share, Weight, tunable


@tunable("just_in_time")
class JustInTimeTuning(NamedTuple):
    """Annealing of machine orders. Temperatures are relative to one job's delay by a mean time."""

    hot: Positive = 8.0
    """Where initial solutions start. Hotter forgets more of the order by due date."""
    warm: Positive = 2.0
    """Where children start. Hotter keeps less of their parents."""
    cold: Positive = 0.2
    """The last temperature. Colder settles deeper, and stops exploring sooner."""
    work: Positive = 700.0
    """Nodes visited in one annealing, for each pair of operations."""
    damping_power: Weight = 0.6
    """A short annealing cannot repair what a hot one breaks. A higher power cools it more."""
    temperature_spread: Weight = 0.6
    """Each child scales its temperature by up to e to this. Wider suits more shops, less often."""
    most_from_scratch: Several = 250
    """A shop with more operations starts from the floor's search, which ignores earliness."""
    floor_share: Share = 0.4
    """That search's share of the time. More suits shops in which tardiness counts for most."""
    slack_share: Probability = 0.3
    """The chance of trying to pass a neighbour that is not in the operation's way."""
    pass_further: Annotated[float, Field(ge=0, le=0.99)] = 0.4
    """The chance of passing one more neighbour. More leaps further, and is accepted less."""
    exchange_share: Probability = 0.3
    """The chance that the last of several neighbours passed takes the operation's place."""
    job_share: Probability = 0.7
    """The chance that the operations which a move would push also pass their neighbours."""
    machine_share: Probability = 0.4
    """The share of an operation's moves that change its machine or mode, if it has a choice."""
