"""A CSV file's sheets."""

import csv
import io
import re
from collections import Counter

from chainsched.core.errors import InputError
from chainsched.formats.tables.sheets import Sheet

_DELIMITERS = ",;\t|"
_SECTION = re.compile(r"\[([\w ]+)\]")


def sheets_from_csv(text: str) -> list[Sheet]:
    """One sheet, and a further one after each line that holds only ``[name]``."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text)
    delimiter = declared[1] if declared else _find_delimiter(text)
    sheets = [Sheet(None, delimiter=delimiter)]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            section = cells and not any(cells[1:]) and _SECTION.fullmatch(cells[0].strip())
            if section:
                sheets.append(Sheet(section[1], delimiter=delimiter))
            elif not (declared and line == 1):
                sheets[-1].add(line, cells)
            first, line = line, reader.line_num + 1
            if line - first > 1 and cells[-1].count(delimiter) > 1 and text.count('"') % 2:
                raise InputError("a quotation mark is never closed", f"line {first}")
    except csv.Error as error:
        raise InputError(f"invalid CSV: {error}", f"line {line}") from None
    return sheets


def _find_delimiter(text: str) -> str:
    """The delimiter that splits the wordiest line, which is the header, into the most words."""
    lines = text[:50_000].split("\n")[:200]

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows)
        headers = [row for row in rows if len(row) > 1 and widths[len(row)] > 1] or rows
        words = (sum(any(map(str.isalpha, cell)) for cell in row) for row in headers)
        return sum(count for width, count in widths.items() if width > 1), max(words, default=0)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    most_rows = max(rows for rows, _ in scores.values())
    widespread = [mark for mark in _DELIMITERS if scores[mark][0] >= most_rows / 2]
    return max(widespread, key=lambda mark: scores[mark][::-1])
