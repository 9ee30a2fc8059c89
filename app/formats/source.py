"""Opens a file and tells which kind it is: JSON, tables or benchmark text."""

import os
import re
from pathlib import Path
from typing import Literal, NamedTuple

from chainsched.core.errors import InputError, unknown
from chainsched.formats.decoding import decode, read_bytes
from chainsched.formats.json_text import looks_like_json
from chainsched.formats.options import ReadOptions
from chainsched.formats.tables.sheets import Sheet, sheets_from_csv, sheets_from_workbook

FilePath = str | os.PathLike[str]

EXAMPLES = Path(__file__).parent.parent / "examples"


class Source(NamedTuple):
    kind: Literal["json", "tables", "text"]
    text: str
    sheets: list[Sheet]


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.iterdir() if path.suffix in (".json", ".csv"))


def locate(file: FilePath) -> tuple[Path, str | None]:
    """The path that ``FILE``, ``FILE:NAME`` or ``example:NAME`` means, and the NAME within it."""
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


def open_source(path: Path, options: ReadOptions) -> Source:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "this is an old .xls or a password-protected workbook; save it as plain .xlsx"
        )
    if options.format == "xlsx" or data.startswith(b"PK\x03\x04"):
        return Source("tables", "", sheets_from_workbook(data, options.sheet))
    text = decode(data, options.encoding)
    kind = options.format or _sniff(text, path.suffix.lower())
    if kind == "csv":
        return Source("tables", text, sheets_from_csv(text))
    return Source("json" if kind == "json" else "text", text, [])


def _sniff(text: str, suffix: str) -> str:
    if suffix == ".json" or looks_like_json(text):
        return "json"
    names = "job|order|product|工件|订单|产品"
    header = rf'(?im)(^|[,;\t|])[ "]*({names})[ "]*([,;\t|]|$)'
    is_table = suffix in (".csv", ".tsv", ".xlsx") or re.search(header, text[:20_000])
    return "csv" if is_table else "text"
