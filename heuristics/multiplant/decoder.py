"""Turns paper D's chromosome into a plan."""

from collections.abc import Sequence

import numpy as np

from chainsched.heuristics.decoder import Decoder
from chainsched.heuristics.multiplant import fuzzy
from chainsched.problems.multiplant import MultiplantSolution
from chainsched.problems.multiplant.indexed import IndexedPlants, Placement


class MultiplantDecoder(Decoder[MultiplantSolution]):
    """Numbers below the count of orders are orders, by priority. Each larger one ends a plant."""

    def __init__(self, plants: IndexedPlants, by_theorem: bool = False) -> None:
        """Without the paper's theorem, any order may push others aside as a last resort."""
        self.plants = plants
        self._last_turn = fuzzy.last_pushing_turn(plants.value) if by_theorem else len(plants.value)
        self.length = len(plants.order_names) + len(plants.plant_names) - 1
        self.unplaced_cost = 2 * self.plants.dearest() + 1

    def decode(self, permutation: Sequence[int]) -> tuple[int, fuzzy.Board]:
        """How many orders did not fit, and where the others went."""
        arrays, values = self.plants.arrays, self.plants.value
        by_order = np.zeros((6, len(values)), np.int64)
        strength = np.zeros(len(fuzzy.Decision))
        board = fuzzy.Board(np.empty_like(arrays.capacity), *by_order, strength)  # type: ignore[call-arg]
        return fuzzy.decode(
            arrays, values, self.checked(permutation), board, self._last_turn
        ), board

    def cost(self, permutation: Sequence[int]) -> float:
        unplaced, board = self.decode(permutation)
        if unplaced:
            return unplaced * self.unplaced_cost
        return self.plants.cost(Placement(board.option, board.start))

    def solution(self, permutation: Sequence[int]) -> MultiplantSolution | None:
        unplaced, board = self.decode(permutation)
        return None if unplaced else self.plants.to_solution(Placement(board.option, board.start))
