"""Suppliers as two tables: the jobs' operations, and each supplier's cells."""

from collections.abc import Sequence
from typing import Any

from chainsched.formats.options import ReadOptions
from chainsched.formats.tables import shop
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.finding import require_table
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.sheets import Sheet
from chainsched.problems.shop.parts import floor_keys_of
from chainsched.problems.suppliers import Suppliers

MAIN = Columns("suppliers", ("supplier", "cell", "machines"), names=("supplier", "cell"))
OPERATIONS = Columns(
    "operations", shop.MAIN.required, ("release", "supplier"), ("job", "cell", "supplier")
)
SETTINGS = ("routing", "tolerance")


def read(sheets: Sequence[Sheet], options: ReadOptions) -> dict[str, Any]:
    suppliers: dict[str, dict[str, int]] = {}
    for line in require_table(sheets, MAIN, options):
        cells = suppliers.setdefault(line.name("supplier"), {})
        if line.cell("cell") is not None or line.cell("machines") is not None:
            line.agree(cells, line.name("cell"), line.count("machines", 1), "machines")
    return {
        "suppliers": suppliers,
        "jobs": shop.read_jobs(require_table(sheets, OPERATIONS, options)),
    }


def write(instance: Suppliers) -> list[Grid]:
    shop.require_tabular(floor_keys_of(instance.jobs))
    operations = [
        (*row, job.release, job.supplier)
        for job in instance.jobs
        for row in shop.operation_rows(job)
    ]
    cells = [
        (name, *cell)
        for name, own in instance.suppliers.items()
        for cell in own.items() or [(None, None)]
    ]
    return [
        Grid(OPERATIONS.title, OPERATIONS.required + OPERATIONS.optional, operations),
        Grid(MAIN.title, MAIN.required, cells),
    ]
