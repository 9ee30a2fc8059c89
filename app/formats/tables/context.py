"""What all the tables of one file share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.timebase import Timebase


def _terms(keys: Mapping[str, Any]) -> Collection[str]:
    return objective if isinstance(objective := keys.get("objective"), Mapping) else ()


@dataclass(frozen=True)
class Context:
    sheets: Sequence[Sheet]
    options: ReadOptions
    settings: dict[str, Any]
    times: Timebase

    @property
    def versioned(self) -> bool:
        """Whether the file began as one of ours, in which nothing needs to be inferred."""
        return "format" in self.settings

    def counts(self, term: str) -> bool:
        """Whether the file or an option names this term of the objective."""
        keys = (self.settings, self.options.values)
        return any(f"objective.{term}" in own or term in _terms(own) for own in keys)

    def unread(self) -> list[Sheet]:
        return [sheet for sheet in self.sheets if sheet.rows and not sheet.used]
