"""What a report says, apart from whether it becomes a page, a workbook or a picture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from chainsched.formats.tables.output import Grid


class Bar(NamedTuple):
    """``group`` (a job or an order) sets the colour and the label."""

    lane: str
    start: float
    end: float
    group: str
    note: str = ""


class Shade(NamedTuple):
    """A spell in which a lane does no work. ``kind`` is a key of `style.SHADES`."""

    lane: str
    start: float
    end: float
    kind: str


@dataclass(frozen=True)
class Gantt:
    title: str
    lanes: Sequence[str]
    bars: Sequence[Bar]
    horizon: float
    unit: str = "time"
    kind: str = "gantt"
    shades: Sequence[Shade] = ()

    @property
    def origin(self) -> float:
        """Work in progress may have begun before 0."""
        return min([0, *(bar.start for bar in self.bars)])

    @property
    def length(self) -> float:
        return self.horizon - self.origin or 1

    @property
    def shade_kinds(self) -> list[str]:
        return list(dict.fromkeys(shade.kind for shade in self.shades))


@dataclass(frozen=True)
class Plot:
    """``draw`` fills a Matplotlib subfigure that is ``height`` inches tall."""

    title: str
    kind: str
    draw: Callable[[Any], None]
    height: float = 3.0


Chart = Gantt | Plot


@dataclass(frozen=True)
class Document:
    title: str
    summary: dict[str, Any]
    main_table: Grid
    charts: Sequence[Chart] = ()
    tables: Sequence[Grid] = ()
    notes: Sequence[str] = ()
    facts: dict[str, Any] = field(default_factory=dict)
    """Lesser facts, shown after everything else."""

    def sheets(self) -> list[Grid]:
        items = [
            *self.summary.items(),
            *(("note", note) for note in self.notes),
            *self.facts.items(),
        ]
        return [Grid("summary", ("item", "value"), items), self.main_table, *self.tables]
