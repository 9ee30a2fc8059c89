"""The constants of our search for multiplant."""

from typing import Annotated, NamedTuple

from pydantic import Field

from chainsched.core.tuning import Few, Positive, Probability, Share, tunable


@tunable("plant_search")
class PlantSearchTuning(NamedTuple):
    """Multi-plant: Lagrange multipliers, then annealing of placements by ejection chains."""

    relaxation_share: Share = 0.2
    """The share of the time for the multipliers and the bound. The search has the rest."""
    relaxation_steps: Annotated[int, Field(ge=1, le=10**5)] = 2000
    """The most steps that improve the multipliers and the bound."""
    candidates: Few = 160
    """Placements kept for each order. Fewer focus the search, but may lose the optimum's."""
    moves_per_order: Positive = 4000.0
    """A child's moves for each order. More leaves fewer children."""
    variant_moves: Positive = 1000.0
    """The same for a variant of the incumbent, which `lns` gives to HiGHS to recombine."""
    hot: Positive = 0.6
    """An initial solution's first temperature, in what an order loses by its fifth-best place."""
    warm: Positive = 0.3
    """A child's first temperature. Hotter roams more, and settles later."""
    cold: Positive = 0.04
    """The last temperature of every annealing."""
    longest_chain: Annotated[int, Field(ge=1, le=20)] = 4
    """The most orders that one move shifts, each ejected by the one before."""
    scanned: Few = 20
    """Placements tried for an ejected order. More eject better, and leave fewer moves."""
    penalty_growth: Probability = 0.04
    """How fast an overloaded cell's penalty grows. Faster is feasible sooner, and dearer."""
    least_penalty: Positive = 0.3
    """Keeps overload from being free in cells whose multiplier is zero."""
    first_overloaded_share: Share = 0.05
    """The share of the cells that may be overloaded at first, which lets orders pass each other."""
    last_overloaded_cells: Positive = 0.3
    """The mean number of overloaded cells at the end, when plans must often be feasible."""
