"""Units of time, as they are spelt in headers and cells."""

import re
import unicodedata
from fractions import Fraction

from chainsched.problems.shop import clock

SECONDS = clock.SECONDS | {"week": 7 * 86_400}

ABBREVIATIONS = {"second": "s", "minute": "min", "hour": "h", "day": "d"}

_SPELLINGS = {
    "second": "s sec secs second seconds sek sekunde sekunden 秒 秒钟",
    "minute": "m min mins minute minutes minuten 分 分钟",
    "hour": "h hr hrs hour hours std stunde stunden 小时 时",
    "day": "d day days tag tage tagen 天 日",
    "week": "w wk wks week weeks woche wochen 周",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

_PIECE = r"(?:pcs?|pieces?|parts?|units?|items?|ea|each|stk|stck|st|stück|stueck|teil|件|个|台|只)"
_PER = r"(?:/|\b(?:per|pro|je)\b|每)"
PER_PIECES = re.compile(rf"{_PER}\s*([1-9]\d*)?\s*{_PIECE}(?![a-z])\.?|\beach\b|单件")
PER_LOT = re.compile(rf"{_PER}\s*(?:(?:lot|batch|order|job|los|auftrag)\b|批)")


def unit_named(text: str) -> str | None:
    plain = unicodedata.normalize("NFKC", text).casefold().strip(" .")
    return _UNITS.get(plain.removeprefix("in ").strip())


def converted(value: Fraction, unit: str, wanted: str) -> Fraction:
    return value * SECONDS[unit] / SECONDS[wanted]
