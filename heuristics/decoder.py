"""The public way to build a heuristic of one's own: permutations in, schedules out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from chainsched.core.errors import InputError
from chainsched.core.numbers import Array

S = TypeVar("S")


class Decoder(ABC, Generic[S]):
    """A compiled decoder of permutations of ``range(length)``. Use one for each thread."""

    length: int

    @abstractmethod
    def cost(self, permutation: Sequence[int]) -> float:
        """The objective of `solution`, without building it."""

    @abstractmethod
    def solution(self, permutation: Sequence[int]) -> S | None:
        """None where there is no feasible solution; the cost is then above any feasible one."""

    def checked(self, permutation: Sequence[int]) -> Array:
        """Kernels do not check their indices, so this must."""
        values = np.asarray(permutation)
        if values.shape != (self.length,) or (np.sort(values) != np.arange(self.length)).any():
            raise InputError(f"expected a permutation of the numbers 0 to {self.length - 1}")
        return values.astype(np.int64)
