"""Suppliers as two tables: the jobs' operations, and each supplier's cells."""

from typing import Any

from chainsched.core.words import counted, listed
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.finding import require_table
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.shop.drafts import Draft
from chainsched.formats.tables.shop.layouts.choosing import find_times
from chainsched.formats.tables.shop.orders import read_orders
from chainsched.formats.tables.shop.writing import Writer, operation_rows
from chainsched.problems.shop import Job
from chainsched.problems.suppliers import Suppliers

MAIN = Columns("suppliers", ("supplier", "cell", "machines"), names=("supplier", "cell"))
SETTINGS = ("routing", "tolerance", "permutation")


def read(context: Context) -> dict[str, Any]:
    draft = Draft(context, floor=False)
    suppliers: dict[str, dict[str, int]] = {}
    table = require_table(context.sheets, MAIN, context.options)
    for line in table:
        cells = suppliers.setdefault(line.name("supplier"), {})
        if line.has("cell") or line.has("machines"):
            cell = draft.cells.declare(line.name("cell"))
            line.agree(cells, cell, line.count("machines", 1), "machines")
    # One table may hold the operations and the machines together.
    table.sheet.used = not any(header.key == "job" for header in table.headers)
    find_times(draft, without=("machines",))()
    read_orders(draft, without=())
    return {"suppliers": suppliers, "jobs": draft.job_data()}


def subject(instance: Suppliers) -> str:
    jobs = counted(len(instance.jobs), "job")
    return f"{jobs} for {listed(instance.suppliers)}, on {listed(instance.pooled_cells())}"


def write(instance: Suppliers) -> list[Grid]:
    keys = ("due", "weight", *Job.labels)
    operations = [
        row
        | {"release": job.release, "supplier": job.supplier}
        | {key: value for key, value in job.to_dict().items() if key in keys}
        for job in instance.jobs
        for row in operation_rows(job)
    ]
    cells = [
        (name, *cell)
        for name, machines in instance.suppliers.items()
        for cell in machines.items() or [(None, None)]
    ]
    return [
        Writer(instance.jobs).grid("operations", operations),
        Grid(MAIN.title, MAIN.required, cells),
    ]
