"""Names in cells: written so that they stay text, and read back exactly."""

import contextlib
import functools
import json
import re
import unicodedata
from collections.abc import Collection, Hashable

_FORMULA_STARTS = ("=", "+", "-", "@")
_TOTAL = re.compile(
    r"((grand|sub) ?)?totals?|sum|summe|gesamt(summe)?|somme|totale|合 ?计|总 ?计|小 ?计|汇总"
)

_SOUNDS_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summe|overall|gesamt\w*)\b.*|.* (totals?|sum|summe|gesamt)"
    r"|[σ∑]|(合计|总|小计|汇总).*|.*(合计|总计|小计)"
)
_BLANKS = ("-", "--", "–", "—", "/", "n/a", "na", "nan", "none", "null", "x", "inf", "∞", "无")
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x", "ja", "j", "wahr", "是"), True)
_FLAGS |= dict.fromkeys(("no", "n", "false", "0", "-", "nein", "falsch", "否"), False)
_SEPARATORS = "[;,；，、]"


def fold(text: object) -> str:
    """A header or label without its case, spacing and trailing unit or colon."""
    plain = unicodedata.normalize("NFKC", str(text)).casefold().replace("\u200b", "")
    plain = re.sub(r"(?<=\S)\s*(\([^)]*\)|\[[^\]]*\])\s*$", "", plain)
    return re.sub(r"[\s_-]+", " ", plain).strip(" :*#\ufeff")


def is_total(label: object) -> bool:
    return isinstance(label, str) and bool(_TOTAL.fullmatch(fold(label)))


@functools.lru_cache(maxsize=2**14)
def sounds_total(label: Hashable) -> bool:
    """Also "Total hours", which may just as well be a name."""
    return is_total(label) or (
        isinstance(label, str) and bool(_SOUNDS_TOTAL.fullmatch(fold(label)))
    )


def is_blank(cell: object) -> bool:
    """Empty, or a sign for nothing where a number could stand."""
    return cell is None or (isinstance(cell, str) and cell.strip().casefold() in _BLANKS)


def is_none(cell: object) -> bool:
    """Empty, or a sign for nothing where a name could stand."""
    return cell is None or str(cell).strip().casefold() in ("none", "-", "–", "—", "无")


def flag_in(cell: object) -> bool | None:
    """None for what is neither yes nor no."""
    return _FLAGS.get(str(cell).strip().casefold())


def split_names(text: str, known: Collection[str] = ()) -> list[str]:
    """Names between semicolons or commas, or a JSON list where they contain those."""
    if text.startswith('["'):
        with contextlib.suppress(ValueError):
            return [str(name) for name in json.loads(text)]
    if text in known:
        return [text]
    return [name.strip() for name in re.split(_SEPARATORS, text) if name.strip()]


def is_awkward(name: str) -> bool:
    """Whether a list of names would not give it back."""
    return bool(re.search(_SEPARATORS + r'|^\["', name)) or name != name.strip() or is_blank(name)


def joined_names(names: Collection[str]) -> str | None:
    return json.dumps(list(names)) if any(map(is_awkward, names)) else "; ".join(names) or None


def _trim(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


def protect(name: str, *, formulas: bool) -> str:
    """The cell for a name. What a reader would trim or mistake is quoted: ``'" padded "``."""
    fragile = name != _trim(name) or name.startswith("'") or not name.isprintable()
    if fragile or is_total(name) or re.search(r"(?i)_x[0-9a-f]{4}_|x005F_|^\[.*\]$", name):
        return "'" + json.dumps(name).replace("_", "\\u005f")
    return "'" + name if formulas and name.startswith(_FORMULA_STARTS) else name


def restore(cell: str) -> str:
    text = _trim(cell)
    if text.startswith("'\""):
        with contextlib.suppress(ValueError):
            return str(json.loads(text[1:]))
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text
