"""The sheets of a workbook, whichever kind its bytes say that it is."""

import io
import warnings
import zipfile
from collections.abc import Callable

from chainsched.core.errors import InputError, unknown
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.workbooks import ods, xls, xlsx

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_BYTES = 1_000 * 2**20  # A small archive can unpack to more than the memory holds.

Wanted = Callable[[str, bool], bool]
"""Whether to read the cells of a sheet, given its name and whether it is hidden."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def sheets_from_workbook(data: bytes, only: str | None = None) -> list[Sheet]:
    """Every sheet. Only the visible ones have their cells, or else those that ``only`` names."""
    names = [] if only is None else [only, *map(str.strip, only.split(","))]

    def wanted(name: str, hidden: bool) -> bool:
        return name in names if names else not hidden

    sheets = _read(data, wanted)
    for sheet in sheets:
        sheet.skipped = not wanted(sheet.name or "", sheet.hidden)
    titles = [sheet.name or "" for sheet in sheets]
    if only is not None and only not in titles:
        for name in (name for name in names[1:] if name not in titles):
            raise InputError(unknown("sheet", name, titles), "--sheet")
    return sheets


def _read(data: bytes, wanted: Wanted) -> list[Sheet]:
    kind = ".xls" if data.startswith(_COMPOUND) else ".xlsx"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            if kind == ".xls":
                return xls.read(data, wanted)
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                    raise InputError("the workbook unpacks to more than 1,000 MB")
                if "content.xml" in archive.namelist():
                    kind = ".ods"
                    return ods.read(archive, wanted)
                return xlsx.read(data, archive, wanted)
    except InputError:
        raise
    except Exception as error:  # The libraries raise a dozen types for damaged files.
        locked = "; if it has a password, save it without" * (kind != ".xlsx")
        raise InputError(f"this is not a readable {kind} workbook ({error}){locked}") from None
