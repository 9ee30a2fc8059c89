"""Names that differ only in case or spacing are one name."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Iterator

from chainsched.formats.notices import notice


@functools.lru_cache(maxsize=2**14)
def loosely(name: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
    return re.sub(r"^(\d+)[.,]0+$", r"\1", plain)


class Spellings:
    """``kind`` is what the names are of. A name that was declared always stands for itself."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._names: dict[str, None] = {}
        self._first: dict[str, str] = {}

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and loosely(name) in self._first

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def declare(self, name: str) -> str:
        first = self._first.setdefault(loosely(name), name)
        if first != name and name not in self._names:
            notice(f'"{first}" and "{name}" are alike, but are read as two {self.kind}s.')
        self._names[name] = None
        return name

    def first_like(self, name: str) -> str:
        return self._first[loosely(name)]

    def of(self, name: str) -> str:
        """The spelling to use. A new name is declared."""
        if name in self._names or name not in self:
            return self.declare(name)
        first = self.first_like(name)
        notice(f'"{name}" is read as the {self.kind} "{first}".')
        return first

    def all_of(self, names: Iterable[str]) -> list[str]:
        return [self.of(name) for name in names]
