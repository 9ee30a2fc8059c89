"""Customization as a table with a row for each task and resource that can do it."""

import contextlib
import json
import re
from collections.abc import Sequence
from typing import Any

from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.finding import require_table
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.sheets import Sheet
from chainsched.problems.customization import Customization

MAIN = Columns(
    "tasks",
    ("order", "task", "resource", "time", "due"),
    ("cost", "after"),
    ("order", "task", "resource", "after"),
)
SETTINGS = ("holding_rate", "weights")

_SEPARATORS = "[;,；，、]"


def read(sheets: Sequence[Sheet], options: ReadOptions) -> dict[str, Any]:
    orders: dict[str, dict[str, Any]] = {}
    for line in require_table(sheets, MAIN, options):
        order = orders.setdefault(line.name("order"), {"name": line.name("order"), "tasks": {}})
        if line.cell("due") is not None or "due" not in order:
            line.agree(order, "due", line.amount("due"), "due")
        task = order["tasks"].setdefault(
            line.name("task"), {"name": line.name("task"), "options": {}}
        )
        if line.cell("after") is not None:
            line.agree(task, "after", _names(line), "after")
        option = {"time": line.amount("time"), "cost": line.amount("cost", 0)}
        line.agree(task["options"], line.name("resource"), option, "resource")
    return {
        "orders": [order | {"tasks": list(order["tasks"].values())} for order in orders.values()]
    }


def _names(line: Line) -> list[str]:
    """Names between semicolons or commas, or a JSON list where they contain those."""
    text = line.name("after")
    if text.startswith('["'):
        with contextlib.suppress(ValueError):
            return list(json.loads(text))
    return [name.strip() for name in re.split(_SEPARATORS, text) if name.strip()]


def _cell(names: Sequence[str]) -> str | None:
    awkward = any(re.search(_SEPARATORS + r'|^\["', name) or name != name.strip() for name in names)
    return json.dumps(names) if awkward else "; ".join(names) or None


def write(instance: Customization) -> list[Grid]:
    rows = [
        (order.name, task.name, resource, option.time, order.due, option.cost, _cell(task.after))
        for order in instance.orders
        for task in order.tasks
        for resource, option in task.options.items()
    ]
    return [Grid(MAIN.title, MAIN.required + MAIN.optional, rows)]
