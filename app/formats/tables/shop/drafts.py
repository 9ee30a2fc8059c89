"""A shop while it is being read: every layout adds its jobs and steps here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from chainsched.core.words import listed
from chainsched.formats.notices import notice
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.durations import Duration, exact
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.shop.spellings import Spellings

_AS_MODES = '; if the rows are modes, number them in a column "mode"'

# A spreadsheet's errors, and programs' words for nothing.
_NO_NAME = re.compile(
    r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|NV|WERT!)|NaN|nan|n/a|N/A|NULL|-"
)


@dataclass
class Mode:
    line: Line
    label: str | None
    keys: dict[str, Any]


@dataclass
class Step:
    line: Line
    code: str | None = None
    number: float | None = None
    """Its place in the route, where the code is a number."""
    times: dict[str, Any] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)
    quantity: float | None = None
    modes: list[Mode] = field(default_factory=list)
    """They stand in place of the times."""

    def cells(self) -> list[str | None]:
        return [mode.keys.get("cell") for mode in self.modes] or [*self.times]


@dataclass
class Job:
    name: str
    keys: dict[str, Any] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)

    def route(self) -> list[Step]:
        codes = [(step.code or "", step.number) for step in self.steps]
        return [self.steps[place] for place in route_order(codes)]


def route_order(codes: Sequence[tuple[str, float | None]]) -> list[int]:
    """By number, by the numbers in codes such as OP10, or else as the rows stand."""
    places = list(range(len(codes)))
    if all(number is not None for _, number in codes):
        return sorted(places, key=lambda place: codes[place][1] or 0)
    parts = [re.split(r"(\d{1,15})", code.casefold()) for code, _ in codes]
    if len({split[0].strip() for split in parts}) > 1 or any(len(split) == 1 for split in parts):
        return places
    return sorted(places, key=lambda place: [int(digits) for digits in parts[place][1::2]])


class Draft:
    """``floor`` says whether the problem takes the keys of the shop floor."""

    def __init__(self, context: Context, floor: bool) -> None:
        self.context, self.times, self.floor = context, context.times, floor
        self.cells, self.names = Spellings("cell"), Spellings("job")
        self.families, self.crews = Spellings("family"), Spellings("crew")
        self.budgets = Spellings("budget")
        self.machines: dict[str, Any] = {}
        self.jobs: dict[str, Job] = {}

    def job(self, name: str) -> Job:
        return self.jobs.setdefault(name, Job(name))

    def new_job(self, name: str, line: Line, column: str | int = "job") -> Job:
        if name in self.jobs:
            line.fail(f'duplicate job name "{name}"', column)
        return self.job(self.names.declare(name))

    def family(self, name: str) -> str:
        versioned = self.context.versioned
        return self.families.declare(name) if versioned else self.families.of(name)

    def cell(self, name: str, line: Line) -> str:
        if name not in self.cells and _NO_NAME.fullmatch(name):
            line.fail(f'"{name}" stands where a machine\'s name should')
        return self.cells.of(name)

    def allow(self, job: Job, step: Step, cell: str, time: Any, line: Line) -> None:
        """Let a cell do a step."""
        if (cell := self.cell(cell, line)) in step.times:
            advice = _AS_MODES * (self.floor and "cell" in line.table.index)
            line.fail(f'job "{job.name}" has this step in cell "{cell}" twice{advice}')
        step.times[cell] = time

    def job_data(self) -> list[dict[str, Any]]:
        for_the_lot: set[str] = set()
        data = [
            {"name": job.name, **job.keys, "operations": _operations(job, for_the_lot)}
            for job in self.jobs.values()
        ]
        if for_the_lot:
            notice(
                "Times are taken as for the whole lot, and are not multiplied by the quantity. "
                'For times of one piece, put "per piece" in their headers, or give --per-piece.'
            )
        return data

    def tell_alternatives(self) -> None:
        """A step's number typed twice by mistake looks just the same."""
        flexible = [
            f"{job.name}'s step {step.code} ({' or '.join(list(step.times)[:4])})"
            for job in self.jobs.values()
            for step in job.steps
            if len(step.times) > 1
        ]
        if flexible and not self.context.versioned:
            notice(
                "Rows of one step are alternative cells, of which one is chosen: "
                f"{listed(flexible, 3)}."
            )


def _operations(job: Job, for_the_lot: set[str]) -> list[dict[str, Any]]:
    operations = []
    for place, step in enumerate(job.route(), 1):
        quantity = job.keys.get("quantity") if step.quantity is None else step.quantity
        times = [*step.times.values(), *(mode.keys["time"] for mode in step.modes)]
        whole = any(getattr(time, "pieces", None) is None for time in times)
        if whole and quantity not in (None, 1):
            for_the_lot.add(job.name)
        ways = {"modes": [m.keys for m in step.modes]} if step.modes else {"times": step.times}
        code = {} if step.code in (None, str(place)) else {"code": step.code}
        operations.append(_for_all(ways | code | step.keys, quantity, job, step))
    return operations


def _for_all(time: Any, quantity: float | None, job: Job, step: Step) -> Any:
    """Each time or cost for some pieces, as that for the job's quantity."""
    if isinstance(time, dict):
        return {key: _for_all(value, quantity, job, step) for key, value in time.items()}
    if isinstance(time, list):
        return [_for_all(value, quantity, job, step) for value in time]
    if not isinstance(time, Duration) or not time.pieces:
        return time
    if quantity is None and ("quantity" in step.line.table.index or time.pieces > 1):
        step.line.fail(f'a time is per piece, but job "{job.name}" has no quantity')
    if quantity is None:
        notice("Times are per piece, and a job with no quantity is taken as one piece.")
    pieces = exact(1 if quantity is None else quantity)
    return Duration(exact(time.value) * pieces / time.pieces, time.unit)
