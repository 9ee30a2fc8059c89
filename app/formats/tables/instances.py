"""Instances as tables. Each problem's module here has ``MAIN``, ``read`` and ``write``."""

import importlib
from collections.abc import Iterator, Sequence
from typing import Any

from chainsched.core.errors import InputError, unknown
from chainsched.formats.json_text import require_format
from chainsched.formats.options import ReadOptions, set_values
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.finding import closest_header, find_table, has_header
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.sheets import Sheet
from chainsched.problems.base import INSTANCE_FORMAT, Instance

SETTINGS = Columns("settings", ("setting", "value"), names=("setting",))
ORDER_BOOK_HINT = Columns("order book", ("product", "quantity"))

_TEXT_SETTINGS = ("problem", "name", "routing")
# A table is recognised by the first of these whose headers it has.
_MODULES = ("negotiation", "customization", "multiplant", "suppliers", "shop")


def _module(problem: str) -> Any:
    if problem not in _MODULES:
        raise InputError(unknown("problem", problem, _MODULES), "settings")
    return importlib.import_module(f"chainsched.formats.tables.{problem}")


def data_from_sheets(sheets: Sequence[Sheet], options: ReadOptions, name: str) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for line in find_table(sheets, SETTINGS, options) or ():
        key = line.name("setting").lower()
        value = line.name("value") if key in _TEXT_SETTINGS else line.number("value")
        line.agree(settings, key, value, "value")
    if "format" in settings:
        require_format(settings, INSTANCE_FORMAT)
    problem = options.values.get("problem") or settings.get("problem") or _recognise(sheets)
    data: dict[str, Any] = _module(problem).read(sheets, options)
    if "format" not in settings:
        data["name"] = name
    set_values(data, settings | {"problem": problem})
    return data


def _recognise(sheets: Sequence[Sheet]) -> str:
    kinds = {problem: _module(problem).MAIN for problem in _MODULES}
    for problem, kind in kinds.items():
        if has_header(sheets, kind):
            return problem
    if has_header(sheets, ORDER_BOOK_HINT):
        raise InputError("this is an order book; use chainsched plan")
    if has_header(sheets, Columns("solution", ("start", "end"))):
        raise InputError("this is a solution, not an instance")
    right, error = closest_header(sheets, kinds.values())
    if right < 2 and has_header(sheets, _module("shop").WIDE):
        return "shop"
    raise error


def instance_grids(instance: Instance) -> list[Grid]:
    """The main table first, and the settings last."""
    module = _module(instance.problem)
    data = instance.to_dict()
    keys = ("format", "problem", "name", *module.SETTINGS)
    return [
        *module.write(instance),
        Grid("settings", SETTINGS.required, list(_settings(data, keys))),
    ]


def _settings(data: dict[str, Any], keys: Sequence[str]) -> Iterator[tuple[str, Any]]:
    for key in keys:
        if isinstance(data.get(key), dict):
            yield from ((f"{key}.{part}", value) for part, value in data[key].items())
        elif key in data:
            yield key, data[key]
