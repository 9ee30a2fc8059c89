"""The planner's data: order book, work centres and arrival rates."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chainsched.core.errors import InputError, reading, unknown
from chainsched.core.numbers import Array
from chainsched.formats.json_text import require_format
from chainsched.formats.options import ReadOptions
from chainsched.formats.source import FilePath, locate, open_source
from chainsched.formats.tables import dates, numerals
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.finding import find_table, require_table
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import fold
from chainsched.formats.tables.settings import SETTINGS
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.table import Table

BOOK = Columns(
    "orders",
    ("product", "quantity", "due", "price", "weight", "material_price"),
    names=("product", "due"),
    open_ended=True,
)
CENTRES = Columns("centres", ("centre", "machines", "hours"), names=("centre",))
ARRIVALS = Columns("arrivals", ("product", "rate"), names=("product",))

DAYS_A_MONTH = 30
_MOST_HOURS = 31 * 24
_MAX_PIECES = 1_000_000  # Far above a real book, so it catches a misread quantity.


class Centre(NamedTuple):
    name: str
    machines: int
    hours: float
    """For each machine, a month."""


class OrderLine(NamedTuple):
    product: str
    quantity: int
    days: float
    """From the start of the plan to the due date."""
    price: float
    weight: float
    material_price: float
    hours: tuple[float, ...]
    """For each piece, by centre."""
    extras: dict[str, float]

    @property
    def profit(self) -> float:
        """For each piece: the paper's (12)."""
        return (self.price - self.material_price) * self.weight


@dataclass(frozen=True)
class Book:
    name: str
    start: dt.date
    lines: Sequence[OrderLine]
    centres: Sequence[Centre]
    """In the order that pieces pass them."""
    arrivals: dict[str, float]
    """Pieces a month, by product."""
    horizon: float | None = None

    @cached_property
    def hours(self) -> Array:
        return np.array([line.hours for line in self.lines], float)

    @cached_property
    def quantities(self) -> Array:
        return np.array([line.quantity for line in self.lines])

    @cached_property
    def capacity(self) -> Array:
        """Each centre's hours in a month."""
        return np.array([centre.machines * centre.hours for centre in self.centres], float)

    def date(self, days: float) -> str:
        return (self.start + dt.timedelta(days=max(-600_000, min(days, 2_000_000)))).isoformat()


def read_book(
    file: FilePath,
    centres: FilePath | None = None,
    arrivals: FilePath | None = None,
    start: dt.date | None = None,
    options: ReadOptions | None = None,
    extras: Sequence[str] = (),
) -> Book:
    """The other tables come from their own files, or else from further sheets of ``file``.

    ``extras`` are further numeric columns of the order book to read.
    """
    options = options or ReadOptions()
    with reading(file):
        sheets = _sheets(file, options)
        settings = _read_settings(sheets, options)
        start = start or settings.get("start") or dt.date.today()
        chosen = _sheets(file, options, options.sheet) if options.sheet else sheets
        table = require_table(chosen, BOOK, options)
    with reading(centres or file):
        own = _sheets(centres, options) if centres else sheets
        if not centres and find_table(own, CENTRES, options) is None:
            raise InputError(
                "the work centres are missing: add a sheet with the columns "
                "centre, machines, hours, "
                "or name such a file with --centres"
            )
        work_centres = _read_centres(require_table(own, CENTRES, options))
    with reading(file):
        lines = _read_lines(table, work_centres, start, extras)
    with reading(arrivals or file):
        rates = (
            require_table(_sheets(arrivals, options), ARRIVALS, options)
            if arrivals
            else find_table(sheets, ARRIVALS, options)
        )
        by_product = _read_arrivals(rates, lines) if rates else {}
    name = settings.get("name") or locate(file)[0].stem
    return Book(name, start, lines, work_centres, by_product, settings.get("horizon"))


def _sheets(file: FilePath, options: ReadOptions, only: str | None = None) -> list[Sheet]:
    return open_source(locate(file)[0], ReadOptions("csv", options.encoding, sheet=only)).sheets


def _read_settings(sheets: Sequence[Sheet], options: ReadOptions) -> dict[str, Any]:
    readers = {"format": Line.count, "name": Line.name, "start": Line.date, "horizon": Line.amount}
    settings: dict[str, Any] = {}
    for line in find_table(sheets, SETTINGS._replace(names=SETTINGS.required), options) or ():
        key = fold(line.name("setting"))
        if key not in readers:
            line.fail(unknown("setting", key, readers), "setting")
        settings[key] = readers[key](line, "value")  # type: ignore[operator]
    require_format({"format": 1} | settings, 1)
    return settings


def _read_centres(table: Table) -> list[Centre]:
    centres: dict[str, Centre] = {}
    for line in table:
        centre = Centre(line.name("centre"), line.count("machines", 1), line.amount("hours"))
        if not 0 < centre.hours <= _MOST_HOURS:
            line.fail(
                f"give the hours of one machine in a month, above 0 and at most {_MOST_HOURS}",
                "hours",
            )
        if centres.setdefault(fold(centre.name), centre) is not centre:
            line.fail(f'duplicate work centre "{centre.name}"', "centre")
    return list(centres.values())


def _read_lines(
    table: Table, centres: list[Centre], start: dt.date, extras: Sequence[str]
) -> list[OrderLine]:
    columns = {
        fold(name): (name, index) for index in table.others for name in [table.headers[index].text]
    }
    header = table.sheet.place(table.header_row)
    for kind, names in (
        ("the work centre", [centre.name for centre in centres]),
        ("the objective", extras),
    ):
        for name in names:
            if fold(name) not in columns:
                raise InputError(f'the order book has no column for {kind} "{name}"', header)
    used = {fold(name) for name in (*(centre.name for centre in centres), *extras)}
    table.taken = {columns[key][1]: "" for key in used}

    lines = []
    for line in table:
        hours = tuple(line.amount(columns[fold(centre.name)][1], 0) for centre in centres)
        if not any(hours):
            line.fail("the product needs no hours at any work centre")
        lines.append(
            OrderLine(
                product=line.name("product"),
                quantity=line.count("quantity"),
                days=_days(line, start),
                price=line.amount("price"),
                weight=line.amount("weight"),
                material_price=line.amount("material_price"),
                hours=hours,
                extras={name: line.number(columns[fold(name)][1]) for name in extras},
            )
        )
    pieces = sum(line.quantity for line in lines)
    if not 0 < pieces <= _MAX_PIECES:
        raise InputError(
            f"the book has {pieces:,} pieces; it needs from 1 to {_MAX_PIECES:,}", header
        )
    return [line for line in lines if line.quantity]


def _days(line: Line, start: dt.date) -> float:
    """A date, or a plain number of days from the start."""
    cell = line.cell("due")
    plain = type(cell) in (int, float) or (isinstance(cell, str) and numerals.readings(cell))
    if plain and not dates.readings(cell):
        if abs(days := line.number("due")) >= dates.EXCEL_SERIALS.start:
            line.fail(f"{cell} is neither a date nor a likely number of days", "due")
        return days
    return (line.date("due") - start).days


def _read_arrivals(table: Table, lines: list[OrderLine]) -> dict[str, float]:
    products = dict.fromkeys(line.product for line in lines)
    rates: dict[str, float] = {}
    for line in table:
        product = line.name("product")
        if product not in products:
            line.fail(
                (
                    f"{unknown('product', product, products)} Its hours must come from "
                    "a line of the order book."
                ),
                "product",
            )
        line.agree(rates, product, line.amount("rate"), "rate")
    return rates
