"""The crews that a row needs, and the budgets that it uses."""

import contextlib
import json
import re
from collections.abc import Mapping

from chainsched.core.errors import unknown
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import is_awkward, is_blank, split_names
from chainsched.formats.tables.shop.kinds import OF_MODES, OF_RULES
from chainsched.formats.tables.shop.spellings import Spellings
from chainsched.formats.tables.table import Table

_AMOUNT = r"(?:(N)\s*[x×*]?\s+)?(.+?)(?:\s*[:=×]\s*(N)|\s*\((N)\)|\s+x\s*(N))?"
_PATTERNS = {
    "crew": re.compile(_AMOUNT.replace("N", r"\d+")),
    "budget": re.compile(_AMOUNT.replace("N", r"\d+(?:\.\d+)?")),
}


def take_columns_of(names: Spellings, table: Table, versioned: bool) -> None:
    """Those headed with the name of a crew or a budget, unless we wrote the header for a rule."""
    ours = table.seek(*OF_RULES, *OF_MODES).values() if versioned else ()
    others = (place for place in table.others if [place] not in ours)
    table.taken |= {place: names.kind for place in others if table.headers[place].text in names}


def amounts_in(
    line: Line, column: str, names: Spellings, *, own_columns: bool = True
) -> dict[str, float] | None:
    """As in "fitters: 2; crane", or from a column for each name. None if all that is blank."""
    number = line.count if names.kind == "crew" else line.amount
    amounts: dict[str, float] = {
        names.of(line.header(place).text): number(place)
        for place, role in line.table.taken.items()
        if own_columns and role == names.kind and not is_blank(line.cell(place))
    }
    if is_blank(line.cell(column)):
        return amounts or None
    for name, amount in _named_amounts(line.name(column), names):
        if name not in names:
            line.fail(unknown(names.kind, name, names), column)
        amounts[names.of(name)] = amount
    return amounts


def _named_amounts(text: str, names: Spellings) -> list[tuple[str, float]]:
    if text.startswith(('{"', "{}")):
        with contextlib.suppress(ValueError):
            return list(json.loads(text).items())
    amounts = []
    for part in split_names(text, names):
        match = None if part in names else _PATTERNS[names.kind].fullmatch(part)
        before, name, *after = match.groups() if match else (None, part)
        digits = next(filter(None, (before, *after)), "1")
        amounts.append((name or "", float(digits) if "." in digits else int(digits)))
    return amounts


def amounts_text(amounts: Mapping[str, float]) -> str:
    plain = (
        name.replace(" ", "").isalpha() and not is_awkward(name) and "e" not in repr(amount)
        for name, amount in amounts.items()
    )
    if amounts and all(plain):
        return "; ".join(f"{name}: {amount}" for name, amount in amounts.items())
    return json.dumps(amounts)
