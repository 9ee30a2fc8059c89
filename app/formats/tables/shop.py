"""Shops as tables: a row for each operation and eligible cell, or a row for each job."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.finding import find_table, require_table
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import fold, is_total
from chainsched.formats.tables.numerals import readings
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.table import Table
from chainsched.problems.shop import Job, Shop
from chainsched.problems.shop.instance import refuse_keys
from chainsched.problems.shop.parts import floor_keys_of

MAIN = Columns(
    "operations", ("job", "step", "cell", "time"), ("machines", "release"), ("job", "cell")
)
WIDE = Columns("operations", ("job",), ("release",), ("job",), open_ended=True)
CELLS = Columns("cells", ("cell", "machines"), names=("cell",))
SETTINGS = ("routing",)

_NOT_VISITED = ("-", "–", "—", "/", "n/a")


def read(sheets: Sequence[Sheet], options: ReadOptions) -> dict[str, Any]:
    if find_table(sheets, MAIN._replace(open_ended=True), options) is None:
        return _read_wide(require_table(sheets, WIDE, options))
    table = require_table(sheets, MAIN, options)
    cells: dict[str, Any] = {}
    others = [sheet for sheet in sheets if sheet is not table.sheet]
    for line in (*(find_table(others, CELLS, options) or ()), *table):
        if line.cell("machines") is not None:
            line.agree(cells, line.name("cell"), line.count("machines", 1), "machines")
    for line in table:
        cells.setdefault(line.name("cell"), 1)
    return {"cells": cells, "jobs": read_jobs(table)}


def read_jobs(table: Table) -> list[dict[str, Any]]:
    """Steps give the order and may skip, as in 10, 20, 30."""
    jobs: dict[str, dict[str, Any]] = {}
    name = None
    for line in table:
        # A merged or omitted job cell continues the job above.
        name = name if name and line.cell("job") is None else line.name("job")
        job = jobs.setdefault(name, {"name": name, "operations": {}})
        times = job["operations"].setdefault(line.amount("step"), {})
        if line.name("cell") in times:
            line.fail(f'job "{name}" has this step in cell "{line.name("cell")}" twice')
        times[line.name("cell")] = line.amount("time")
        if line.cell("release") is not None:
            line.agree(job, "release", line.amount("release"), "release")
        if line.cell("supplier") is not None:
            line.agree(job, "supplier", line.name("supplier"), "supplier")
    for job in jobs.values():
        job["operations"] = [{"times": times} for _, times in sorted(job["operations"].items())]
    return list(jobs.values())


def _visits(line: Line, column: int) -> bool:
    return line.cell(column) is not None and str(line.cell(column)).strip() not in _NOT_VISITED


def _read_wide(table: Table) -> dict[str, Any]:
    columns = {}
    for name, column in table.others.items():
        filled = [str(line.cell(column)) for line in table if _visits(line, column)]
        if is_total(name) or not any(
            any(map(str.isdigit, cell)) or readings(cell) for cell in filled
        ):
            table.ignore(name)
        else:
            columns[name] = column
    cells, jobs = dict.fromkeys(columns, 1), {}
    for line in table:
        name = line.name("job")
        if fold(name) in ("machines", "机器数", "设备数"):
            cells = {cell: line.count(column, 1, default=1) for cell, column in columns.items()}
            continue
        route = [{"times": {c: line.amount(i)}} for c, i in columns.items() if _visits(line, i)]
        if name in jobs or not route:
            line.fail(
                f'duplicate job name "{name}"' if route else f'job "{name}" has no times', "job"
            )
        jobs[name] = {"name": name, "release": line.amount("release", 0), "operations": route}
    return {"cells": cells, "jobs": list(jobs.values())}


def operation_rows(job: Job) -> Iterator[tuple[str, int, str, float]]:
    for step, operation in enumerate(job.operations, 1):
        for cell, time in operation.times.items():
            yield job.name, step, cell, time


def require_tabular(floor_keys: Iterable[tuple[str, str]]) -> None:
    refuse_keys(floor_keys, (), "write .json instead: a table")


def write(shop: Shop) -> list[Grid]:
    require_tabular([*((key, key) for key in shop.own_floor_keys()), *floor_keys_of(shop.jobs)])
    rows = [
        (*row, shop.cells[row[2]], job.release) for job in shop.jobs for row in operation_rows(job)
    ]
    grids = [Grid(MAIN.title, MAIN.required + MAIN.optional, rows)]
    used = {row[2] for row in rows}
    if idle := [(cell, machines) for cell, machines in shop.cells.items() if cell not in used]:
        grids.append(Grid(CELLS.title, CELLS.required, idle))
    return grids
