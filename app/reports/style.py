"""Colours and Matplotlib settings shared by all charts."""

import colorsys
import contextlib
import logging
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Any

MAIN, ACCENT, ALERT, MUTED = "#2563a8", "#d97706", "#c2333b", "#9aa3ad"
INK = "#39424e"
SERIES = (MAIN, ACCENT, "#2f8f5b", ALERT, "#7c5cb5", "#8c6239", "#d05fa2", "#5b6470", "#1aa3b8")
# Closed time lies over the bars, and lets a paused operation show through.
SHADES = {"set-up": INK, "closed": "#d5d9deb8", "blocked": ACCENT, "crew off": "#f3e3c3d0"}
OVERLAYS = ("closed", "crew off")

TEXT_STYLE: Any = {"text.parse_math": False, "text.usetex": False}
"""Users' names stay text."""

_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "SimHei",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
)


def group_colours(groups: Iterable[str]) -> dict[str, str]:
    """Light colours that dark text reads on, with neighbours far apart in hue."""
    colours = {}
    for index, group in enumerate(sorted(set(groups), key=lambda name: (len(name), name))):
        rgb = colorsys.hls_to_rgb((0.58 + index * 0.381966) % 1, (0.72, 0.8, 0.64)[index % 3], 0.6)
        colours[group] = "#" + "".join(f"{round(255 * part):02x}" for part in rgb)
    return colours


def label(name: str, most: int = 28) -> str:
    """A name on one short line. Control characters would make an SVG file invalid."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return text if len(text) <= most else text[: most - 4] + "…" + text[-3:]


def short_names(names: Sequence[str]) -> dict[str, str]:
    """Without the beginning that they all share, as WO-2026-1040 and WO-2026-1041 do."""
    letters = zip(*names, strict=False) if len(names) > 1 else ()
    shared = "".join(same[0] for same in takewhile(lambda column: len(set(column)) == 1, letters))
    words = re.match(r".*[\W_]", shared)
    cut = words.end() if words and min(map(len, names)) > words.end() else 0
    return {name: label(name[cut:], 99) for name in names}


@contextlib.contextmanager
def chart_style(file_format: str) -> Iterator[None]:
    import matplotlib
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    settings: Any = {
        **TEXT_STYLE,
        "font.family": ["DejaVu Sans", *(f for f in _WIDE_FONTS if f in installed), "sans-serif"],
        "font.size": 9,
        "svg.fonttype": "none",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "axes.axisbelow": True,
        "axes.grid": True,
        "grid.color": "#e6e8eb",
        "legend.frameon": False,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    if file_format != "svg" and any("Glyph" in str(warning.message) for warning in caught):
        logging.getLogger("chainsched").warning(
            "No installed font has every character of these names; .html and .svg show them all."
        )
