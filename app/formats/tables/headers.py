"""A column's header, taken apart: its name, its unit, and what the values are counted for."""

import functools
import re
import unicodedata
from typing import Any, NamedTuple

from chainsched.core.numbers import tidy
from chainsched.formats.tables.names import restore
from chainsched.formats.tables.units import PER_LOT, PER_PIECES, unit_named

_BRACKET = re.compile(r"(?<=\S)\s*[(\[]([^()\[\]]*)[)\]]")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_LAST_WORD = re.compile(r"(?i)(.*?\S)(\s*[/,]\s*|[\s_]+in[\s_]+|[\s_-]+)([^\W\d_]+)\.?")
_PERIODS = {
    "day": "day|daily|tag|täglich|天|日",
    "week": "week|wk|weekly|woche|wöchentlich|周",
    "month": "month|mo|monthly|monat|monatlich|月",
    "year": "year|yr|yearly|annual|annum|jahr|jährlich|年",
}
_PERIOD = {
    period: re.compile(
        rf"(?:/|\b(?:per|pro|je|a)\b|每)\s*(?:{words})(?![a-z])|\b(?=\w+(?:ly|lich)\b)(?:{words})\b"
        rf"|^(?:{words})(?=工时|stunden|sstunden|nstunden)(?:s(?=st)|n)?"
    )
    for period, words in _PERIODS.items()
}
_CLOCK_STYLES = {"h:mm": "hour", "hh:mm": "hour", "hh:mm:ss": "hour", "h:mm:ss": "hour"}
_CLOCK_STYLES |= {"m:ss": "minute", "mm:ss": "minute"}
_PIECE_TIMES = ("unittime", "piecetime", "stueckzeit", "einzelzeit", "te")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def words_of(text: str) -> tuple[str, ...]:
    plain = _CAMEL.sub(" ", unicodedata.normalize("NFKC", text)).casefold().translate(_UMLAUTS)
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain))


def key_of(text: object) -> str:
    """The same for every way to case, space and punctuate a name."""
    return "".join(words_of(str(text)))


class Header(NamedTuple):
    text: str
    name: str
    """The text without its unit of time."""
    words: tuple[str, ...]
    """Those of the name, outside brackets."""
    unit: str | None = None
    pieces: int | None = None
    """A value is for so many pieces; 0 stands for the whole lot."""
    period: str | None = None
    remark: str = ""
    """What else stands in brackets."""
    unit_word: str = ""
    """The unit as it is spelt."""

    @property
    def key(self) -> str:
        return "".join(self.words)


def header_of(cell: Any) -> Header:
    if cell is None:
        return Header("", "", ())
    return _parse(str(tidy(cell)) if isinstance(cell, float) else restore(str(cell)))


@functools.lru_cache(maxsize=4096)
def _parse(text: str) -> Header:
    plain = unicodedata.normalize("NFKC", text).strip(" :*\ufeff\u200b")
    brackets = [inside.casefold() for inside in _BRACKET.findall(plain)]
    outside = re.sub(r"[\s_]+", " ", _CAMEL.sub(" ", _BRACKET.sub("", plain))).casefold()
    pieces = period = None
    parts = []
    for part in (outside, *brackets):
        if match := PER_PIECES.search(part):
            pieces, part = int(match[1] or 1), PER_PIECES.sub(" ", part)
        if PER_LOT.search(part):
            pieces, part = 0, PER_LOT.sub(" ", part)
        for name, pattern in _PERIOD.items():
            if pattern.search(part):
                period, part = name, pattern.sub(" ", part)
        parts.append(part.strip(" ,"))
    outside, *brackets = parts
    word = next((part for part in brackets if _unit(part)), "")
    name = _BRACKET.sub("", plain) if word or pieces is not None else text
    if not word and _unit(outside) and len(outside) + (not outside.isascii()) > 1:
        word, outside = outside, ""
    elif not word and (last := _LAST_WORD.fullmatch(outside)) and _ends_in_unit(last):
        word, outside = last[3], last[1]
        name = re.sub(rf"(?i)[\s_/,-]*(in[\s_]+)?{re.escape(word)}\.?(/.*)?$", "", name) or name
    words = words_of(outside)
    if "".join(words) in _PIECE_TIMES and pieces is None:
        pieces = 1
    remark = ", ".join(part for part in brackets if part and part != word)
    return Header(text, name, words, _unit(word), pieces, period, remark, word)


def _unit(text: str) -> str | None:
    return _CLOCK_STYLES.get(text) or unit_named(text)


def _ends_in_unit(match: re.Match[str]) -> bool:
    """A lone letter, as in "Press H", is a unit only after a slash, "in", or a word for time."""
    before, joint, word = match.groups()
    timely = re.search("(time|duration|zeit|dauer|setup|时间)$", before)
    return bool(
        unit_named(word) and (len(word) > 1 or not word.isascii() or joint.strip(" -") or timely)
    )
