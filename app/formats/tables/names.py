"""Names in cells: written so that they stay text, and read back exactly."""

import contextlib
import json
import re
import unicodedata

_FORMULA_STARTS = ("=", "+", "-", "@")
_TOTAL = re.compile(
    r"((grand|sub) ?)?totals?|sum|summe|gesamt(summe)?|somme|totale|合 ?计|总 ?计|小 ?计|汇总"
)


def fold(text: object) -> str:
    """A header or label without its case, spacing and trailing unit or colon."""
    plain = unicodedata.normalize("NFKC", str(text)).casefold().replace("\u200b", "")
    plain = re.sub(r"(?<=\S)\s*(\([^)]*\)|\[[^\]]*\])\s*$", "", plain)
    return re.sub(r"[\s_-]+", " ", plain).strip(" :*#\ufeff")


def is_total(label: object) -> bool:
    return isinstance(label, str) and bool(_TOTAL.fullmatch(fold(label)))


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
