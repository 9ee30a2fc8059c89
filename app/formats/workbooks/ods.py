"""OpenDocument's .ods. Its XML is read directly: calamine drops errors, formats and hidden rows."""

import datetime as dt
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree.ElementTree import Element, parse

from chainsched.formats.tables.cells import Measured, error_cell
from chainsched.formats.tables.sheets import CellCount, Sheet
from chainsched.formats.tables.units import unit_named

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_MOST_COLUMNS = 16_384


def read(archive: zipfile.ZipFile, wanted: Callable[[str, bool], bool]) -> list[Sheet]:
    with archive.open("content.xml") as stream:
        root = parse(stream).getroot()
    hiding = {
        style.get(_STYLE + "name")
        for style in root.iter(_STYLE + "style")
        if any(part.get(_TABLE + "display") == "false" for part in style)
    }
    sheets, count = [], CellCount()
    for table in root.iter(_TABLE + "table"):
        name, hidden = table.get(_TABLE + "name", ""), table.get(_TABLE + "style-name") in hiding
        sheets.append(sheet := Sheet(name, hidden=hidden))
        if wanted(name, hidden):
            _fill(sheet, table, count)
    return sheets


def _runs(elements: Iterator[Element], what: str) -> Iterator[tuple[range, Element]]:
    """Each element with the places, from 0, at which it is repeated."""
    place = 0
    for element in elements:
        repeats = int(element.get(f"{_TABLE}number-{what}-repeated", 1))
        yield range(place, place := place + repeats), element


def _is_hidden(element: Element) -> bool:
    return element.get(_TABLE + "visibility", "visible") != "visible"


def _fill(sheet: Sheet, table: Element, count: CellCount) -> None:
    for places, column in _runs(table.iter(_TABLE + "table-column"), "columns"):
        sheet.hidden_columns.update(places[:_MOST_COLUMNS] if _is_hidden(column) else ())
    merged = []
    for numbers, row in _runs(table.iter(_TABLE + "table-row"), "rows"):
        cells: list[Any] = []
        for places, cell in _runs(iter(row), "columns"):
            if (value := _value(cell)) is not None:
                count.add(places.stop - len(cells))
                cells += [None] * (places.start - len(cells)) + [value] * len(places)
                if (spanned := int(cell.get(_TABLE + "number-rows-spanned", 1))) > 1:
                    merged.append((places.start, numbers.start + 1, numbers.start + spanned))
        count.add(len(cells) * (len(numbers) - 1))
        for number in numbers if cells else ():
            sheet.add(number + 1, cells)
            if _is_hidden(row):
                sheet.hidden_rows.add(number + 1)
    sheet.fill_merged(merged)


def _text(element: Element) -> str:
    signs = {_TEXT + "tab": "\t", _TEXT + "line-break": "\n", _TEXT + "s": " "}
    spacing = signs.get(element.tag, "") * min(1000, int(element.get(_TEXT + "c", 1)))
    return spacing + (element.text or "") + "".join(_text(e) + (e.tail or "") for e in element)


def _value(cell: Element) -> Any:
    kind, shown = cell.get(_OFFICE + "value-type"), "\n".join(map(_text, cell.findall(_TEXT + "p")))
    if cell.get(_CALC + "value-type") == "error":
        return error_cell(shown)
    if kind in ("float", "percentage", "currency"):
        return _number(float(cell.attrib[_OFFICE + "value"]), shown)
    if kind == "boolean":
        return cell.get(_OFFICE + "boolean-value") == "true"
    if kind == "date":
        written = cell.attrib[_OFFICE + "date-value"]
        moment = dt.datetime.fromisoformat(written)
        return moment if moment.time() != dt.time() or ":" in shown else moment.date()
    if kind == "time" and (match := _DURATION.fullmatch(cell.attrib[_OFFICE + "time-value"])):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
        span = dt.timedelta(days, round(seconds, 3), minutes=minutes, hours=hours)
        return -span if match[1] else span
    return shown or None


def _number(value: float, shown: str) -> Any:
    number = int(value) if value.is_integer() else value
    code = re.fullmatch(r"(?:[^\W\d]+[-/]?)?(\d+)", shown)
    if code and int(code[1]) == number and shown != str(number):
        return shown
    unit = unit_named(re.sub(r"^[-\d.,\s]+", "", shown))
    return Measured(number, unit) if unit else number
