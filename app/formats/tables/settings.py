"""The sheets settings, clock and objective."""

from collections.abc import Iterator, Sequence
from typing import Any

from chainsched.core.errors import InputError, located
from chainsched.formats.json_text import require_format
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables import dates
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.finding import find_table, header_in
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import fold
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.timebase import Dated, stated_timebase
from chainsched.formats.tables.vocabulary import title_of
from chainsched.problems.base import INSTANCE_FORMAT

SETTINGS = Columns("settings", ("setting", "value"), names=("setting",))
CLOCK = Columns("clock", ("start",), ("unit", "now"), names=("start", "unit"))
OBJECTIVE = Columns("objective", ("term", "weight"), names=("term",))

_TEXTS = ("problem", "name", "routing", "unit", "clock.unit", "objective")
_SHORT_FOR = {"start": "clock.start", "clock.now": "now"}
_SHORT_FOR |= dict.fromkeys(("no wait", "no-wait"), "no_wait")
SWITCHES = ("no_wait", "blocking", "permutation")


def read_context(sheets: Sequence[Sheet], options: ReadOptions) -> Context:
    cells = [
        (_SHORT_FOR.get(key, key), line, column) for key, line, column in _cells(sheets, options)
    ]
    settings: dict[str, Any] = {}
    for key, line, column in cells:
        if key != "now":
            line.agree(settings, key, _value(key, line, column), column)
    if "format" in settings:
        require_format(settings, INSTANCE_FORMAT)
    if isinstance(settings.get("objective"), str):
        settings["objective"] = objective_from(settings["objective"])
    settings |= _given(options)
    times = stated_timebase(settings, options.first_day)
    for key, line, column in cells:
        if key == "now":
            settings.setdefault("now", times.moment(line, column, "now"))
    if isinstance(now := options.values.get("now"), str):
        given = Sheet(None, [(1, ["now"]), (1, [now])], ",")
        line = Table(given, 0, CLOCK._replace(required=("now",), optional=()), options).lines[0]
        settings["now"] = times.dated(Dated(now, "now", line, "now"))
    return Context(sheets, options, settings, times)


def objective_from(text: str) -> dict[str, Any]:
    """From ``tardiness`` or ``tardiness=1, makespan=0.1``."""
    pairs = (term.partition("=") for term in text.replace(";", ",").split(","))
    try:
        return {_term(name): float(rate or 1) for name, _, rate in pairs}
    except ValueError:
        raise InputError(f'expected TERM or TERM=WEIGHT, found "{text}"', "objective") from None


def _term(name: str) -> str:
    return fold(name).replace("set up", "setup").replace(" ", "_")


def _given(options: ReadOptions) -> dict[str, Any]:
    """What the options say of the keys that the reading itself depends on."""
    given = {k: v for k, v in options.values.items() if k in ("problem", "routing", "unit", "now")}
    clock = options.values.get("clock")
    parts = {f"clock.{k}": v for k, v in clock.items()} if isinstance(clock, dict) else {}
    given |= parts | {k: v for k, v in options.values.items() if k.startswith("clock.")}
    if "clock.start" in given:
        with located("clock.start"):
            orders = dates.allowed_orders(options.dates)
            given["clock.start"] = dates.read_moment(given["clock.start"], orders)
    return given


def _value(key: str, line: Line, column: str) -> Any:
    if key == "clock.start":
        return line.moment(column)
    if key in SWITCHES:
        return line.flag(column)
    return line.name(column) if key in _TEXTS else line.number(column)


def _cells(sheets: Sequence[Sheet], options: ReadOptions) -> Iterator[tuple[str, Line, str]]:
    for sheet in sheets:
        title = title_of(sheet.name)
        at = header_in(sheet, CLOCK, options) if title == "clock" else None
        if at is not None and len(CLOCK.match(sheet.rows[at][1], options.columns)) > 1:
            for line in Table(sheet, at, CLOCK, options).use():
                filled = (column for column in line.table.index if line.has(column))
                yield from ((f"clock.{column}", line, column) for column in filled)
        elif title in ("clock", "objective") and sheet.rows:
            for line in _pairs(sheet, options):
                key = _term(line.name("setting").removeprefix(f"{title}."))
                yield f"{title}.{key}", line, "value"
    for line in find_table([s for s in sheets if not s.used], SETTINGS, options) or ():
        yield line.name("setting").lower(), line, "value"


def _pairs(sheet: Sheet, options: ReadOptions) -> Table:
    """Names in the first column and values in the second, with or without a header."""
    first = sheet.rows[0][1]
    headed = fold(first[-1]) in ("value", "weight", "wert", "gewicht", "gewichtung", "值", "权重")
    index = {"setting": [0], "value": [1]}
    return Table(sheet, 0, SETTINGS, options, index, None if headed else list(index)).use()
