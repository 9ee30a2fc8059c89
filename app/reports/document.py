"""What a report says, apart from whether it becomes a page, a workbook or a picture."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from chainsched.formats.tables.output import Grid
from chainsched.reports.timing import Timing


def _naturally(name: str) -> tuple[str, str]:
    """So that J2 comes before J10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()), name


class Bar(NamedTuple):
    """``group`` (a job or an order) sets the colour and the label."""

    lane: str
    start: float
    end: float
    group: str
    note: str = ""
    pinned: bool = False


class Shade(NamedTuple):
    """A spell in which a lane does no work. ``kind`` is a key of `style.SHADES`."""

    lane: str
    start: float
    end: float
    kind: str


class Due(NamedTuple):
    group: str
    at: float
    late: bool
    deadline: str = ""
    """If it is hard, what it is called."""


@dataclass(frozen=True)
class Gantt:
    title: str
    lanes: Sequence[str]
    bars: Sequence[Bar]
    horizon: float
    unit: str = "time"
    kind: str = "gantt"
    shades: Sequence[Shade] = ()
    dues: Sequence[Due] = ()
    now: float | None = None
    timing: Timing = field(default_factory=Timing)
    owner: str = ""
    """Whose lanes they are, where a report has several such charts."""
    palette: Sequence[str] = ()
    """The groups of a fuller chart, whose colours and tags this one shares."""

    @property
    def origin(self) -> float:
        """Work in progress may have begun before 0, and now may be long after it."""
        return min([self.now or 0, *(bar.start for bar in self.bars)])

    @property
    def length(self) -> float:
        return self.horizon - self.origin or 1

    @property
    def shade_kinds(self) -> list[str]:
        return list(dict.fromkeys(shade.kind for shade in self.shades))

    @property
    def has_pins(self) -> bool:
        return any(bar.pinned for bar in self.bars)

    @property
    def groups(self) -> list[str]:
        return sorted(self.palette or {bar.group for bar in self.bars}, key=_naturally)

    @property
    def dues_in_view(self) -> list[Due]:
        """What was due before the chart begins stands at its edge."""
        seen = (due for due in self.dues if due.at <= self.horizon)
        return [due._replace(at=max(due.at, self.origin)) for due in seen]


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
    lead_tables: Sequence[Grid] = ()
    """What a planner looks at first. With these, the summary is shown below the schedule."""
    verdict: Sequence[str] = ()
    """The summary in words."""
    reading: Sequence[str] = ()
    dispatch: Grid | None = None
    """Every machine's operations, for a workbook."""
    handouts: Sequence[Grid] = ()
    """A dispatch list for each machine, to print on its own page."""

    def sheets(self) -> list[Grid]:
        items = [
            *self.summary.items(),
            *(("note", note) for note in (*self.notes, *self.verdict)),
            *(("input", line[:30_000]) for line in self.reading),
            *self.facts.items(),
        ]
        grids = [self.main_table, self.dispatch, *self.lead_tables, *self.tables]
        by_title = {grid.title: grid for grid in grids if grid}
        return [Grid("summary", ("item", "value"), items), *by_title.values()]
