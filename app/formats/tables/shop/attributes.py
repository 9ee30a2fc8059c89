"""The columns that say more about a job or a step, in whichever table they stand."""

from collections.abc import Callable, Iterator
from typing import Any

from chainsched.core.errors import unknown
from chainsched.formats.notices import notice
from chainsched.formats.tables import dates, durations, numerals
from chainsched.formats.tables.cells import Unusable
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import flag_in, is_blank, split_names
from chainsched.formats.tables.shop.amounts import amounts_in, take_columns_of
from chainsched.formats.tables.shop.drafts import Draft, Job, Step
from chainsched.formats.tables.shop.kinds import FIXING, FLOOR_ONLY, OF_RULES
from chainsched.formats.tables.table import Table

_AT_MOST = ("max", "max.", "maximum", "at most")
_LABELS = ("order", "product", "customer")


def _is_number(cell: Any) -> bool:
    plain = type(cell) in (int, float) or isinstance(cell, Unusable)
    return plain or bool(numerals.readings(str(cell)))


def _is_length(cell: Any) -> bool:
    return isinstance(cell, Unusable) or durations.is_duration(cell)


def _is_moment(cell: Any) -> bool:
    return _is_length(cell) or bool(dates.readings(cell) or dates.week_of(cell))


def keep_usable(table: Table, draft: Draft) -> None:
    """Give up the columns that the problem has no use for, or that are about something else."""
    index = table.index
    for column in () if draft.floor else FLOOR_ONLY:
        index.pop(column, None)
    tests: dict[str, Callable[[Any], bool]] = {
        "due": _is_moment if draft.floor else _is_length,
        "deadline": _is_moment,
        "weight": _is_number,
        "earliness_weight": _is_number,
        "quantity": _is_number,
        "setup": _is_length,
        "wait": _is_length,
        "unbroken": lambda cell: flag_in(cell) is not None,
    }
    for column, readable in tests.items():
        table.drop_unless(column, readable)
    if not draft.context.versioned:
        index.pop("code", None)
    if "weight" in index and _is_a_mass(table):
        del index["weight"]
    require_crews(table, draft)
    if "priority" in index and "weight" not in index:
        text = table.headers[index["priority"]].text
        notice(
            f'"{text}" may count up or down, so it is left out. If more is more urgent, '
            f'give --columns "{text}=weight".'
        )
    index.pop("priority", None)
    take_columns_of(draft.crews, table, draft.context.versioned)


def require_crews(table: Table, draft: Draft) -> None:
    if not draft.crews and table.cells("needs"):
        text = table.headers[table.index.pop("needs")].text
        notice(f'To use "{text}", add a sheet "crews" with the columns crew and size.')


def claim_step_rules(table: Table) -> None:
    """These columns need a row for each operation."""
    if "wait" in table.index and table.headers[table.index["wait"]].remark in _AT_MOST:
        place = table.index["max_wait"] = table.index.pop("wait")
        table.headers[place] = table.headers[place]._replace(remark="")
    table.claim(*(column for column in OF_RULES if column not in table.index))
    table.drop_unless("max_wait", _is_length)
    for column in ("step_deadline", "pin_start"):
        table.drop_unless(column, _is_moment)
    # Blocking is also a stage of production, whose column holds times.
    lengths = filter(_is_length, table.cells("blocking"))
    if any(table.kind.open_ended or flag_in(cell) is None for cell in lengths):
        del table.index["blocking"]
    table.drop_unless("blocking", lambda cell: flag_in(cell) is not None)


def _is_a_mass(table: Table) -> bool:
    header = table.headers[table.index["weight"]]
    return bool(header.remark) or header.key in ("重量", "单重", "gewicht", "unitweight")


def filled(line: Line, *columns: str) -> Iterator[str]:
    index = line.table.index
    return (column for column in columns if column in index and not is_blank(line.cell(column)))


def read_job_columns(line: Line, job: Job, draft: Draft, *, only_row: bool = True) -> None:
    keys, times = job.keys, draft.times
    for column in _LABELS:
        if line.has(column) and (draft.context.versioned or line.name(column) != job.name):
            keys.setdefault(column, line.name(column))
    for column in filled(line, "release"):
        line.agree(keys, column, times.moment(line, column), column)
    for column in filled(line, "deadline"):
        deadline = times.moment(line, column)
        if keys.setdefault(column, deadline) != deadline:
            advice = 'an operation\'s own goes in a column "step deadline"'
            line.fail(f"an earlier row gives the job the deadline {keys[column]}; {advice}", column)
    for column in filled(line, "weight", "earliness_weight"):
        line.agree(keys, column, line.amount(column), column)
    for column in filled(line, "quantity"):
        keys.setdefault(column, line.amount(column))
    for column in filled(line, "due"):
        due = times.moment(line, column)
        if only_row:
            line.agree(keys, column, due, column)
        elif keys.setdefault(column, due) != due:
            notice("Where a job's rows have several due dates, that of its last row counts.")
            keys[column] = due
    if line.has("supplier"):
        line.agree(keys, "supplier", line.name("supplier"), "supplier")
    if line.has("family") and only_row:
        line.agree(keys, "family", draft.family(line.name("family")), "family")
    if not is_blank(line.cell("after")):
        keys["after"] = [*keys.get("after", ()), line]


def link_jobs(draft: Draft) -> None:
    """Read each ``after``, now that all the jobs are known."""
    lines = [line for job in draft.jobs.values() for line in job.keys.get("after", ())]
    names = {id(line): split_names(line.name("after"), draft.jobs) for line in lines}
    for table in {id(line.table): line.table for line in lines}.values():
        mentioned = (name for line in lines if line.table is table for name in names[id(line)])
        # Beside steps, "predecessor" more likely names a step than a job.
        header = table.headers[table.index["after"]]
        of_steps = "step" in table.index and not header.key.startswith("after")
        if of_steps or not any(name in draft.names for name in mentioned):
            del table.index["after"]
    for job in draft.jobs.values():
        earlier = []
        for line in job.keys.pop("after", ()):
            for name in names[id(line)] if "after" in line.table.index else ():
                if name not in draft.names:
                    line.fail(unknown("job", name, draft.jobs), "after")
                earlier.append(draft.names.of(name))
        if earlier:
            job.keys["after"] = earlier if draft.context.versioned else list(dict.fromkeys(earlier))


def read_step_columns(line: Line, step: Step, draft: Draft, *, of_a_mode: bool = False) -> None:
    """The set-up and needs in the row ``of_a_mode`` are not the step's."""
    keys, times = step.keys, draft.times
    for column in filled(line, "wait", "max_wait", "step_setup", *["setup"] * (not of_a_mode)):
        key, length = column.removeprefix("step_"), times.length(line, column, work=False)
        if keys.setdefault(key, length) != length:
            rule = f"the step's alternatives must have one {key}"
            line.fail(f"{rule}, but an earlier row has {keys[key]}", column)
    for column in filled(line, "step_release"):
        line.agree(keys, "release", times.moment(line, column), column)
    for column in filled(line, "step_deadline"):
        line.agree(keys, "deadline", times.moment(line, column, "deadline"), column)
    for column in filter(line.has, ("unbroken", "blocking")):
        line.agree(keys, column, line.flag(column), column)
    if needs := amounts_in(line, "step_needs", draft.crews, own_columns=False):
        line.agree(keys, "needs", needs, "step_needs")
    if not of_a_mode and (needs := amounts_in(line, "needs", draft.crews)):
        line.agree(keys, "needs", needs, "needs")
    for column in ("description", "code"):
        if line.has(column):
            keys.setdefault(column, line.name(column))
    for column in filled(line, "quantity"):
        step.quantity = line.amount(column)
    if any(filled(line, *FIXING)) and not of_a_mode:
        cell = line.name("fixed_cell" if line.has("fixed_cell") else "cell")
        keys["fixed"] = {"cell": draft.cells.of(cell)} | read_fixed_span(line, draft, "fixed_")


def read_fixed_span(line: Line, draft: Draft, prefix: str = "") -> dict[str, Any]:
    moments = {end: draft.times.moment(line, prefix + end, "fixed") for end in ("start", "end")}
    return {"machine": line.count(prefix + "machine", 1, default=1)} | moments
