"""The sheets cells, crews, budgets, changeovers and fixed, and the rows that name their parts."""

import re
from collections.abc import Iterator
from typing import Any

from chainsched.core.errors import unknown
from chainsched.core.words import quoted
from chainsched.formats.notices import notice
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import is_blank, split_names
from chainsched.formats.tables.shop.attributes import filled, read_fixed_span
from chainsched.formats.tables.shop.drafts import Draft, Job, Step
from chainsched.formats.tables.shop.kinds import BUDGETS, CELLS, CHANGEOVERS, CREWS, FIXED
from chainsched.formats.tables.shop.modes import cell_in, label_in, mode_named, place_of
from chainsched.formats.tables.shop.sheets import tables_of, tell_unread, titled
from chainsched.formats.tables.shop.spellings import Spellings
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.vocabulary import rank_as

_EVERY_CELL = (
    *("all", "*", "any", "all cells", "all machines", "all crews", "plant", "shop"),
    *("alle", "全部", "所有"),
)
_CHANGEOVER_MATRIX = Columns("changeovers", ("previous",), ("cell",), ("previous", "cell"), True)


def read_cells(draft: Draft) -> None:
    counted = Columns("cells", ("cell", "quantity"), names=("cell",))
    for table in tables_of(draft.context, CELLS, counted):
        column = table.kind.required[1]
        for line in table:
            cell = draft.cells.declare(line.name("cell"))
            if line.has(column):
                line.agree(draft.machines, cell, line.count(column, 1), column)


def read_crews(draft: Draft) -> dict[str, int]:
    crews: dict[str, int] = {}
    for table in tables_of(draft.context, CREWS):
        for line in table:
            line.agree(crews, draft.crews.declare(line.name("crew")), line.count("size"), "size")
    tell_unread(draft.context, CREWS, "crew and size")
    return crews


def read_budgets(draft: Draft) -> dict[str, float]:
    budgets: dict[str, float] = {}
    for table in tables_of(draft.context, BUDGETS, untitled=False):
        for line in table:
            name = draft.budgets.declare(line.name("budget"))
            line.agree(budgets, name, line.amount("limit"), "limit")
    tell_unread(draft.context, BUDGETS, "budget and limit")
    return budgets


def cells_in(line: Line, draft: Draft, column: str = "cell") -> list[str]:
    return _names_in(line, column, draft.cells)


def _names_in(line: Line, column: str, known: Spellings) -> list[str]:
    """The cells or crews that a row names. None at all stands for every one."""
    names = _listed(line, column, known)
    for name in (name for name in names if name not in known):
        line.fail(unknown(known.kind, name, known), column)
    return known.all_of(names)


def _listed(line: Line, column: str | int, known: Spellings) -> list[str]:
    if not line.has(column):
        return []
    text = line.name(column)
    if text not in known and (text.casefold() in _EVERY_CELL or is_blank(text)):
        return []
    return split_names(text, known)


def _names_a_machine(line: Line, draft: Draft) -> bool:
    return any(_listed(line, column, draft.cells) for column in ("cell", "machine"))


def claim_crews(table: Table, draft: Draft) -> None:
    """In shifts and downtime, a row with no cell may be a crew's. Beside a cell, it is a note."""
    found = {} if "crew" in table.index else table.seek("crew", "worker")
    for place in (found.get("crew") or found.get("worker", []))[:1]:
        lines = (line for line in table if not _names_a_machine(line, draft))
        names = [name for line in lines for name in _listed(line, place, draft.crews)]
        if any(name in draft.crews for name in names):
            table.index["crew"] = place
        elif names and table.headers[place].key != "name":
            notice(
                f"There is no crew {quoted(dict.fromkeys(names), 3)}, so such rows of the sheet "
                f'"{table.sheet.name}" hold for the whole shop.'
            )


def crews_in(line: Line, draft: Draft) -> list[str]:
    """Of a table that `claim_crews` has seen. A crew may also stand in the place of a cell."""
    in_place = _listed(line, "cell", draft.cells)
    if in_place and all(name in draft.crews and name not in draft.cells for name in in_place):
        return draft.crews.all_of(in_place)
    if not _names_a_machine(line, draft):
        return _names_in(line, "crew", draft.crews)
    if line.has("crew"):
        notice("A row that names a machine or a cell holds for that, and not for its crew.")
    return []


def read_changeovers(draft: Draft) -> list[dict[str, Any]]:
    known = list(draft.families)
    rows = [
        ({"cell": cell} if cell else {})
        | ({"previous": draft.family(line.name("previous"))} if line.has("previous") else {})
        | {"next": draft.family(following), "time": draft.times.length(line, column, work=False)}
        for line, following, column in _changeover_cells(draft)
        for cell in cells_in(line, draft) or [""]
    ]
    named = {row[key] for row in rows for key in ("previous", "next") if key in row}
    if named and not known and not draft.context.versioned:
        _use_as_families(draft, named)
    elif (idle := sorted(named - set(known))) and not draft.context.versioned:
        notice(f"The changeovers name {quoted(idle)}, which is no job's family.")
    return rows


def _changeover_cells(draft: Draft) -> Iterator[tuple[Line, str, str | int]]:
    """Each time's row, the family that follows, and the time's column."""
    context = draft.context
    by_setup = CHANGEOVERS._replace(required=("next", "setup"))
    for table in tables_of(context, CHANGEOVERS, by_setup):
        yield from ((line, line.name("next"), table.kind.required[1]) for line in table)
    for sheet in titled(context, "changeovers"):
        at = next((at for at, (_, cells) in enumerate(sheet.rows) if len(cells) > 1), 0)
        table = Table(sheet, at, _CHANGEOVER_MATRIX, context.options, {})
        first = int(rank_as(table.headers[0], "cell") is not None)
        table.index = {"previous": first} | ({"cell": 0} if first else {})
        rows = {str(cell).strip().casefold() for cell in table.cells("previous")}
        if not any(table.headers[place].name.casefold() in rows for place in table.others):
            continue
        notice(
            f'In the sheet "{sheet.name}", a row is the family before and a column the one after.'
        )
        table.taken = dict.fromkeys(table.others, "")
        for line in table.use():
            places = (place for place in table.taken if not is_blank(line.cell(place)))
            yield from ((line, table.headers[place].name, place) for place in places)
    tell_unread(context, CHANGEOVERS, "previous, next and time")


def _use_as_families(draft: Draft, named: set[str]) -> None:
    """With no column of families, the changeovers may be between products, or between jobs."""
    for what in ("product", "name"):
        family_of = {
            name: job.keys.get(what) if what == "product" else name
            for name, job in draft.jobs.items()
        }
        if any(family in draft.families for family in family_of.values()):
            notice(f"No job has a family, so its {what} serves as one for the changeovers.")
            for name, family in family_of.items():
                draft.jobs[name].keys |= {"family": draft.family(family)} if family else {}
            return
    notice(
        f"No job has a family, so the changeovers between {quoted(sorted(named), 4)} do not apply."
    )


def read_pin(line: Line, step: Step, draft: Draft) -> None:
    """Once all the cells are known. A machine is a number, a cell, or as in "lathe #2"."""
    pin: dict[str, Any] = {}
    if cells := cells_in(line, draft, "pin_cell"):
        if cells[1:]:
            line.fail("a pin names one cell", "pin_cell")
        pin["cell"] = cells[0]
    for column in filled(line, "pin_machine"):
        name = line.label(column)
        if name.isdecimal() and ("pin_cell" in line.table.index or name not in draft.cells):
            pin["machine"] = line.count(column, 1)
            continue
        place = {"cell": draft.cells.of(name)} if name in draft.cells else machine_in(name, draft)
        if place is None:
            line.fail(unknown("cell", name, draft.cells), column)
        if pin.get("cell") not in (None, place["cell"]):
            line.fail(f'this machine is not in the cell "{pin["cell"]}"', column)
        pin |= place
    for column in filled(line, "pin_start"):
        pin["start"] = draft.times.moment(line, column)
    for key, value in pin.items():
        line.agree(step.keys.setdefault("pin", {}), key, value, f"pin_{key}")


def machine_in(text: str, draft: Draft) -> dict[str, Any] | None:
    """As in "lathe #2"."""
    match = re.fullmatch(r"(.+?)\s*[#-]?\s*(\d{1,9})", text)
    if match and match[1] in draft.cells:
        return {"cell": draft.cells.of(match[1]), "machine": int(match[2])}
    return None


def read_fixed(draft: Draft) -> None:
    for table in tables_of(draft.context, FIXED, untitled=False):
        if any(step.modes for job in draft.jobs.values() for step in job.steps):
            table.claim("mode")
        for line in table:
            job, number = step_named(line, draft)
            step = job.route()[number - 1]
            fixed = _fixed_place(line, step, draft) | read_fixed_span(line, draft)
            line.agree(step.keys, "fixed", fixed, "step")
    tell_unread(draft.context, FIXED, "job, step, cell, machine, start and end")


def _fixed_place(line: Line, step: Step, draft: Draft) -> dict[str, Any]:
    cells, place = step.cells(), {}
    if step.modes and label_in(line):
        place = place_of(step, mode_named(line, step))
    elif cells == [None] and cell_in(line, draft) is None:
        place = place_of(step, 1)
    if place and cell_in(line, draft) is None:
        return place
    if not line.has("cell") and len(set(cells)) == 1:
        return {"cell": cells[0]}
    line.filled("cell")
    return place | {"cell": (cells_in(line, draft) or [""])[0]}


def step_named(
    line: Line, draft: Draft, job_column: str = "job", step_column: str = "step"
) -> tuple[Job, int]:
    """The job, and the step's place in its route. A job's only step need not be named."""
    name = line.name(job_column)
    if name not in draft.names or not (job := draft.jobs.get(draft.names.of(name))):
        line.fail(unknown("job", name, draft.jobs), job_column)
    steps = {step.code or str(place): place for place, step in enumerate(job.route(), 1)}
    if not line.has(step_column):
        if len(job.steps) > 1:
            column = step_column.replace("_", " ")
            line.fail(f'job "{job.name}" has several steps; give the "{column}"', step_column)
        return job, 1
    if line.name(step_column) not in steps:
        line.fail(unknown("step", line.name(step_column), steps), step_column)
    return job, steps[line.name(step_column)]
