"""Instances as tables. Each problem's module here has ``MAIN``, ``read`` and ``write``."""

import importlib
from collections.abc import Iterator, Sequence
from typing import Any

from chainsched.core.errors import InputError, unknown
from chainsched.core.words import listed
from chainsched.formats.notices import notice
from chainsched.formats.options import ReadOptions, set_values
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.finding import has_header, header_in
from chainsched.formats.tables.names import fold
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.settings import SETTINGS, read_context
from chainsched.formats.tables.sheets import Sheet
from chainsched.problems.base import Instance

_PROBLEMS = ("negotiation", "customization", "multiplant", "suppliers", "shop")
_OF_THE_TIMEBASE = ("unit", "clock", "clock.start", "clock.unit")


def _module(problem: str) -> Any:
    if problem not in _PROBLEMS:
        raise InputError(unknown("problem", problem, _PROBLEMS), "settings")
    return importlib.import_module(f"chainsched.formats.tables.{problem}")


def data_from_sheets(sheets: Sequence[Sheet], options: ReadOptions, name: str) -> dict[str, Any]:
    """With the options' values set."""
    context = read_context(sheets, options)
    problem = context.settings.get("problem") or _recognise(context)
    data: dict[str, Any] = _module(problem).read(context)
    if not context.versioned:
        data["name"] = name
    given = {key: value for key, value in options.values.items() if key != "now"}
    for keys in (context.settings, given, {"problem": problem}):
        set_values(data, {k: v for k, v in keys.items() if k not in _OF_THE_TIMEBASE})
    times = context.times
    settled: dict[str, Any] = times.settle(data)
    if times.clock:
        settled["clock"] = times.clock.to_dict()
    elif times.unit and problem == "shop":
        settled["unit"] = times.unit
    elif times.unit:
        notice(f"All times are in {times.unit}s.")
    return settled


def _recognise(context: Context) -> str:
    """Any table is a shop's unless it has the columns that only another problem has."""
    sheets, options = context.unread(), context.options

    def has(*columns: str) -> bool:
        return has_header(sheets, Columns("", columns), options)

    operations = has("cell", "time")
    if has("job", "make", "distribute"):
        return "negotiation"
    if has("task", "resource", "after") or (has("task", "resource") and _has_orders(context)):
        return "customization"
    if has("order", "plant", "value") and not operations:
        return "multiplant"
    if has("supplier", "cell", "machines"):
        return "suppliers"
    planned = has("product", "quantity", "price") or has("centre", "machines", "hours")
    anonymous = not (has("job") or has("order"))
    if has("product", "quantity") and not operations and not has("job") and (planned or anonymous):
        raise InputError("this is an order book; use chainsched plan")
    if has("step", "cell", "machine", "start", "end") and not has("job", "step", "cell", "time"):
        raise InputError("this is a solution, not an instance")
    return "shop"


def _has_orders(context: Context) -> bool:
    """Orders of tasks with no ``after`` are a customization only under its own plain headers."""
    kind = _module("customization").MAIN
    for sheet in context.unread():
        if (at := header_in(sheet, kind, context.options)) is not None:
            return not {"order", "订单", "订单号", "cost"}.isdisjoint(map(fold, sheet.rows[at][1]))
    return False


def subject_of(instance: Any) -> str:
    """What was read, in a few words."""
    subject: str = _module(instance.problem).subject(instance)
    return subject


def sheets_left(sheets: Sequence[Sheet]) -> list[str]:
    names = [f"{s.name}{' (hidden)' * s.hidden}" for s in sheets if s.name and s.is_left_out]
    return [f"Sheets not used: {listed(names)}"] if names else []


def instance_grids(instance: Instance) -> list[Grid]:
    """The main table first, and the settings last."""
    module = _module(instance.problem)
    data = instance.to_dict()
    keys = ("format", "problem", "name", *module.SETTINGS)
    settings = Grid("settings", SETTINGS.required, list(_settings(data, keys)))
    return [*module.write(instance), settings]


def _settings(data: dict[str, Any], keys: Sequence[str]) -> Iterator[tuple[str, Any]]:
    for key in keys:
        if isinstance(data.get(key), dict):
            yield from ((f"{key}.{part}", value) for part, value in data[key].items())
        elif key in data and not (key == "now" and "clock" in data):
            yield key, "yes" if data[key] is True else data[key]
