"""Lets records show themselves in a notebook without importing the code that draws them."""

from collections.abc import Callable
from typing import ClassVar


class Displayable:
    __slots__ = ()
    renderers: ClassVar[list[Callable[[object], str]]] = []
    """The package's top level adds its renderer here."""

    def _repr_html_(self) -> str | None:
        return self.renderers[-1](self) if self.renderers else None
