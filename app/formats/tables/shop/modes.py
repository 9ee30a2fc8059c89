"""Rows that are an operation's modes.

Many tables have a column of costs or of modes as a mere note, so the file must say that they count.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from chainsched.core.errors import unknown
from chainsched.formats.notices import notice
from chainsched.formats.tables.columns import target_of
from chainsched.formats.tables.durations import Duration
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import is_blank, is_none
from chainsched.formats.tables.shop.amounts import amounts_in, take_columns_of
from chainsched.formats.tables.shop.attributes import filled, read_fixed_span, require_crews
from chainsched.formats.tables.shop.drafts import Draft, Mode, Step
from chainsched.formats.tables.shop.kinds import FIXING, OF_MODES
from chainsched.formats.tables.shop.naming import job_names
from chainsched.formats.tables.table import Table


def claim_modes(table: Table, draft: Draft) -> bool:
    """Whether the table has modes. If so, their columns are used from now."""
    if draft.budgets:
        take_columns_of(draft.budgets, table, draft.context.versioned)
        table.claim("uses")
    places = table.seek("mode", "mode_cost")
    if not (
        "uses" in table.index
        or "budget" in table.taken.values()
        or ("mode_cost" in places and draft.context.counts("cost"))
        or ("mode" in places and _lists_modes(table, places["mode"][0], draft))
    ):
        for text in (table.headers[place].text for place in places.get("mode", ())):
            notice(f'If "{text}" tells a step\'s modes apart, give --columns "{text}=mode".')
        return False
    table.claim(*OF_MODES)
    if not draft.budgets and table.cells("uses"):
        text = table.headers[table.index.pop("uses")].text
        notice(f'To use "{text}", add a sheet "budgets" with the columns budget and limit.')
    header = table.lines[0].header("mode_cost")
    if header.period or "/" in header.remark or "per " in header.remark:
        del table.index["mode_cost"]  # It is a rate.
    if "needs" not in table.index:
        table.claim("worker")
        table.index |= {"needs": table.index.pop("worker")} if "worker" in table.index else {}
        require_crews(table, draft)
    return True


def _lists_modes(table: Table, place: int, draft: Draft) -> bool:
    """Whether that was asked for, or the rows cannot be plain alternatives."""
    lines = [line for line in table if not is_blank(line.cell(place))]
    ours = draft.context.versioned and all(line.label(place).isdecimal() for line in lines)
    if ours or target_of(table.header[place], table.options.columns):
        return True
    if any(cell_in(line, draft) is None for line in lines):
        return True
    steps: dict[tuple[str, str], list[Line]] = defaultdict(list)
    for line, job in zip(table, job_names(table, carried=True), strict=True):
        if line.has("step") and not is_blank(line.cell(place)):
            steps[job, line.name("step")].append(line)
    workers = table.seek("worker").get("worker", []) if draft.crews else []
    shared: list[str | int] = ["setup", "needs", *table.taken, *workers]

    def distinct(rows: Sequence[Line], column: str | int) -> int:
        return len({row.cell(column) for row in rows})

    return any(
        distinct(rows, "cell") < len(rows) or any(distinct(rows, column) > 1 for column in shared)
        for rows in steps.values()
        if distinct(rows, place) == len(rows)
    )


def cell_in(line: Line, draft: Draft) -> str | None:
    """None if the row's mode takes no machine."""
    name = line.name("cell") if line.has("cell") else None
    return None if is_none(name) and name not in draft.cells else name


def label_in(line: Line) -> str | None:
    return None if is_blank(line.cell("mode")) else line.label("mode")


def is_mode(line: Line, draft: Draft) -> bool:
    """In a table with modes, the other rows are plain times."""
    uses = amounts_in(line, "uses", draft.budgets)
    return bool(uses or any(filled(line, "mode", "mode_cost")))


def differ(lines: Sequence[Line], draft: Draft) -> bool:
    """Whether a step's rows state different set-ups or crews, which only modes can have."""
    if len(lines) < 2:
        return False
    stated = (line for line in lines if any(filled(line, "setup")))
    setups = {draft.times.length(line, "setup", work=False) for line in stated}
    needs = filter(None, (amounts_in(line, "needs", draft.crews) for line in lines))
    return len(setups) > 1 or len({frozenset(own.items()) for own in needs}) > 1


def add_mode(line: Line, step: Step, cell: str | None, draft: Draft) -> None:
    keys = {
        "cell": cell and draft.cell(cell, line),
        "time": draft.times.length(line, "time"),
        "needs": amounts_in(line, "needs", draft.crews),
        "uses": amounts_in(line, "uses", draft.budgets),
    }
    for column in filled(line, "setup"):
        keys["setup"] = draft.times.length(line, column, work=False)
        if cell is None and line.duration(column).value:
            line.fail("a set-up needs a machine, but the row has no cell", column)
    for column in filled(line, "mode_cost"):
        keys["cost"] = Duration(line.amount(column), None, line.header(column).pieces)
    label = label_in(line)
    if label and any(mode.label == label and mode.line is not line for mode in step.modes):
        line.fail(f'the step has mode "{label}" twice', "mode")
    step.modes.append(Mode(line, label, {k: v for k, v in keys.items() if v is not None}))


def number_modes(step: Step, draft: Draft) -> None:
    """Once all of the step's rows are read."""
    if all(mode.label and mode.label.isdecimal() for mode in step.modes):
        step.modes.sort(key=lambda mode: float(mode.label or 0))
    for number, mode in enumerate(step.modes, 1):
        if mode.label not in (None, str(number)):
            notice(f'Results count each step\'s modes from 1, so "{mode.label}" is mode {number}.')
            break
    for number, mode in enumerate(step.modes, 1):
        if any(filled(mode.line, *FIXING)):
            fixed = place_of(step, number) | read_fixed_span(mode.line, draft, "fixed_")
            if step.keys.setdefault("fixed", fixed) is not fixed:
                mode.line.fail("the step is fixed in the rows of two modes", "fixed_start")


def mode_named(line: Line, step: Step) -> int:
    labels = [mode.label or str(number) for number, mode in enumerate(step.modes, 1)]
    if line.label("mode") not in labels:
        line.fail(unknown("mode", line.label("mode"), labels), "mode")
    return labels.index(line.label("mode")) + 1


def place_of(step: Step, number: int) -> dict[str, Any]:
    """Of a step that is fixed in this mode."""
    return {"cell": step.cells()[number - 1], "mode": number}
