"""Opens a file and tells which kind it is: JSON, tables or benchmark text."""

import os
import re
from pathlib import Path
from typing import Literal, NamedTuple

from chainsched.core.errors import InputError, unknown
from chainsched.formats.decoding import decode, read_bytes
from chainsched.formats.frames import Frames
from chainsched.formats.json_text import looks_like_json
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.headers import header_of
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.tables.vocabulary import rank_as
from chainsched.formats.text import is_project
from chainsched.formats.workbooks import is_workbook, sheets_from_workbook
from chainsched.formats.workbooks.delimited import sheets_from_csv

FilePath = str | os.PathLike[str]

EXAMPLES = Path(__file__).parent.parent / "examples"

_WORKBOOKS = ("xlsx", "xls", "ods")
_NAMING = ("job", "order", "product")


class Source(NamedTuple):
    kind: Literal["json", "tables", "text"]
    text: str
    sheets: list[Sheet]


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.iterdir() if path.suffix in (".json", ".csv"))


def path_of(file: FilePath) -> Path | Frames:
    return file if isinstance(file, Frames) else Path(file)


def locate(file: FilePath) -> tuple[Path | Frames, str | None]:
    """The path that ``FILE``, ``FILE:NAME`` or ``example:NAME`` means, and the NAME within it."""
    if isinstance(file, Frames):
        return file, None
    text = os.fspath(file)
    if os.path.exists(text):  # noqa: PTH110 (Path.exists raises on overlong names)
        return Path(text), None
    head, _, member = text.rpartition(":")
    if head == "example":
        if member not in example_names():
            raise InputError(unknown("example", member, example_names()))
        return next(EXAMPLES.glob(f"{member}.*")), None
    if member and os.path.isfile(head):  # noqa: PTH113
        return Path(head), member
    return Path(text), None


def open_source(path: Path | Frames, options: ReadOptions) -> Source:
    if isinstance(path, Frames):
        return Source("tables", "", path.sheets(options.sheet))
    data = read_bytes(path)
    if options.format in _WORKBOOKS or is_workbook(data):
        return Source("tables", "", sheets_from_workbook(data, options.sheet))
    text = decode(data, options.encoding)
    kind = options.format or _sniff(text, path.suffix.lower())
    if kind == "csv":
        return Source("tables", text, sheets_from_csv(text))
    return Source("json" if kind == "json" else "text", text, [])


def _sniff(text: str, suffix: str) -> str:
    if suffix == ".json" or looks_like_json(text):
        return "json"
    if suffix[1:] in _WORKBOOKS and text.lstrip().startswith("<"):
        raise InputError("this is a web page or XML under a workbook's name; save it as .xlsx")
    if suffix[1:] in ("csv", "tsv", *_WORKBOOKS):
        return "csv"
    if is_project(text[:20_000]):
        return "text"
    rows = (re.split(r"[,;\t|]", line) for line in text[:20_000].split("\n")[:200])
    headers = (header_of(cell.strip(' "')) for row in rows if len(row) > 1 for cell in row)
    named = (rank_as(h, column) for h in headers if h.key != "jobs" for column in _NAMING)
    return "csv" if any(rank is not None for rank in named) else "text"
