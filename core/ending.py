"""How a run ended, for the code that adds details to its result."""

from collections.abc import Mapping
from typing import Any, Generic, NamedTuple, TypeVar

S = TypeVar("S")


class Ending(NamedTuple, Generic[S]):
    solution: S
    details: Mapping[str, Any]
    """The checker's and the method's."""
    parameters: Mapping[str, Any]
    interrupted: bool
