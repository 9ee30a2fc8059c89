"""Negotiation as a table with a row for each job, or as one table from each side."""

from collections.abc import Sequence
from typing import Any

from chainsched.core.words import counted
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.finding import require_table
from chainsched.formats.tables.output import Grid
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.timebase import Timebase
from chainsched.problems.negotiation import Negotiation

MAIN = Columns("jobs", ("job", "make", "distribute", "due"), ("weight",), ("job",))
MANUFACTURER = Columns("jobs", ("job", "make"), names=("job",))
DISTRIBUTOR = Columns("jobs", ("job", "distribute", "due"), ("weight",), ("job",))
SETTINGS = ("rates",)


def read(context: Context) -> dict[str, Any]:
    return {"jobs": list(read_jobs(context.sheets, MAIN, context.options, context.times).values())}


def subject(instance: Negotiation) -> str:
    return f"{counted(len(instance.jobs), 'job')} for a manufacturer and a distributor"


def read_jobs(
    sheets: Sequence[Sheet], kind: Columns, options: ReadOptions, times: Timebase
) -> dict[str, dict[str, Any]]:
    table = require_table(sheets, kind, options)
    jobs: dict[str, dict[str, Any]] = {}
    for line in table:
        name = line.name("job")
        if name in jobs:
            line.fail(f'duplicate job name "{name}"', "job")
        jobs[name] = {"name": name} | {
            column: line.amount(column)
            if column == "weight"
            else times.length(line, column, work=column != "due")
            for column in table.index
            if column != "job"
        }
    return jobs


def write(instance: Negotiation) -> list[Grid]:
    rows = [(job.name, job.make, job.distribute, job.due, job.weight) for job in instance.jobs]
    return [Grid(MAIN.title, MAIN.required + MAIN.optional, rows)]
