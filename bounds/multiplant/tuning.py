"""The constants of the prover for multiplant."""

from typing import Annotated, NamedTuple

from pydantic import Field

from chainsched.core.tuning import Positive, Several, Share, tunable


@tunable("plant_prover")
class PlantProverTuning(NamedTuple):
    """Multi-plant: branch and bound on a network of the orders that can run together."""

    most_arcs: Annotated[int, Field(ge=1, le=2**31 - 1)] = 16_000_000
    """Caps the memory, at about 50 bytes an arc."""
    first_lead: Share = 0.05
    """How far the first trial value is above the bound, as a share of the gap."""
    growth: Annotated[float, Field(ge=1.01, le=10)] = 1.4
    """How fast the trial value moves from the bound. Faster repeats less, and overshoots more."""
    steps: Several = 15
    """Steps of the volume algorithm between two prunings of the network."""
    root_rounds: Several = 12
    """The least number of such rounds before the first branching."""
    node_rounds: Several = 3
    """The same before any other. More give a smaller tree, of dearer nodes."""
    first_step: Share = 0.1
    """A node's first step, as a share of the way to the aim."""
    overshoot: Positive = 0.05
    """How far the aim is above the cutoff, as a share of the cutoff's lead on the first bound."""
    patience: Several = 4
    """Steps without gain after which the step shrinks."""
    shrink: Share = 0.66
    """The factor by which it then shrinks."""
    blend: Share = 0.05
    """The weight of the latest path in the direction, which is a running mean."""
