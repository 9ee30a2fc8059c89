"""Routes as text: "Saw[4] -> Mill[3]", "Saw: 4; Mill: 3 | Lathe: 5", "(0, 4), (1, 3)"."""

import re
from collections.abc import Collection

from chainsched.formats.tables.durations import is_duration

_ARROWS = r"\s*(?:-+>|=>|→|➔|⇒|>|;|；|\n| [-–] )\s*"
_COMMAS = r"\s*[,，、]\s*(?![^(\[]*[)\]])"
_AFTER_A_BRACKET = r"(?<=[)\]])[\s,，-]*(?=[^\s,，/|-])(?!or |oder )"
_OR = re.compile(r"\s*(?:\||/(?![^(\[]*[)\]])| or | oder |或)\s*")
_MARKED = (
    re.compile(r"[(\[]\s*['\"]?([^,()\[\]'\"]+)['\"]?\s*[,;]\s*([^()\[\]]+)[)\]]"),
    re.compile(r"(.+?)\s*[(\[（]([^()\[\]]+)[)\]）]"),
    re.compile(r"(.+?)\s*[:=：]\s*(.+)"),
)
_SPACED = re.compile(r"(.+?)\s+(\d\S*(?: ?[^\W\d]+)?)")

Choices = list[tuple[str, str]]
"""Each cell that can do a step, with its time as text."""


def split_list(text: str, known: Collection[str] = ()) -> list[str]:
    """At the strongest kind of separator that the text has."""
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    for separator in () if text in known else (_ARROWS, _COMMAS, r"\s*[-–]\s*", r"\s+"):
        if len(parts := re.split(separator, text)) > 1:
            return [part.strip("'\" ") for part in parts if part.strip()]
    return [text]


def split_choices(text: str) -> list[str]:
    return [
        part for item in re.split("[,;，；、]", text) for part in _OR.split(item.strip()) if part
    ]


def parse_route(text: str, *, spaced: bool = False) -> list[Choices] | None:
    """None unless every step has a cell and a time. ``spaced`` allows "Saw 4"."""
    text = text.strip()
    if re.fullmatch(r"\[\s*[(\[].*\]", text):
        text = text[1:-1]
    separator = next((s for s in (_ARROWS, _AFTER_A_BRACKET, _COMMAS) if re.search(s, text)), None)
    route = []
    for step in filter(None, re.split(separator, text) if separator else [text]):
        choices = [_visit(part.strip(), spaced) for part in _OR.split(step)]
        if None in choices:
            return None
        route.append([choice for choice in choices if choice])
    return route or None


def _visit(text: str, spaced: bool) -> tuple[str, str] | None:
    for pattern in (*_MARKED, *[_SPACED] * spaced):
        if (match := pattern.fullmatch(text)) and is_duration(match[2].strip()):
            return match[1].strip(), match[2].strip()
    return None
