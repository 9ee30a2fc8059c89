"""Best-known objectives from a table."""

from collections.abc import Mapping
from pathlib import PurePath, PurePosixPath
from typing import Any

from chainsched.core.errors import reading
from chainsched.core.records import to_amount
from chainsched.formats.frames import as_path
from chainsched.formats.notices import listening
from chainsched.formats.options import ReadOptions
from chainsched.formats.source import locate, open_source
from chainsched.formats.tables.columns import Columns
from chainsched.formats.tables.finding import find_table, missing_table

_KINDS = [
    Columns("best known", (name, value), ("file",), (name, "file"), open_ended=True)
    for value in ("best_known", "upper", "optimum", "best")
    for name in ("instance", "case", "name")
]


def read_best_known(given: Any) -> dict[str, float]:
    """By instance name, and by those `file_names` that a ``file`` column gives to a single row."""
    file = as_path(given)
    if file is None or file == "":
        return {}
    if isinstance(file, Mapping):
        return {str(name): to_amount(value) for name, value in file.items() if value is not None}
    options = ReadOptions("csv")
    with reading(file), listening(aloud=False):
        sheets = open_source(locate(file)[0], options).sheets
        table = next(filter(None, (find_table(sheets, kind, options) for kind in _KINDS)), None)
        if table is None:
            raise missing_table(sheets, _KINDS[:1], options)
        name, value = table.kind.required
        values: dict[str, float] = {}
        by_file: dict[str, list[float | None]] = {}
        for line in table:
            amount = None if line.cell(value) in (None, "infeasible") else line.amount(value)
            if amount is not None:
                line.agree(values, line.name(name), amount, value)
            for key in file_names(PurePosixPath(line.name("file"))) if line.has("file") else ():
                by_file.setdefault(key, []).append(amount)
    only = {key: amounts[0] for key, amounts in by_file.items() if len(amounts) == 1}
    return {key: amount for key, amount in only.items() if amount is not None} | values


def file_names(file: PurePath) -> tuple[str, str]:
    """With its folder and without, since a public set may use one name in several folders."""
    return f"{file.parent.name}/{file.stem}", file.stem
