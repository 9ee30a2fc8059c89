"""A Gantt chart in Matplotlib. Where names do not fit their bars, tags and a key stand for them."""

import math
from collections.abc import Callable
from itertools import pairwise, product
from typing import Any

from matplotlib import dates
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from rich.cells import cell_len

from chainsched.problems.shop.clock import SECONDS
from chainsched.reports.document import Bar, Gantt
from chainsched.reports.style import (
    ALERT,
    INK,
    MAIN,
    OVERLAYS,
    SHADES,
    group_colours,
    label,
    short_names,
)

_MAX_HEIGHT = 14.0  # Inches. Taller keeps more lanes legible, but no longer fits a page.
_LANE_HEIGHT = 0.24  # Just room for a label.
_KEY_ROW_HEIGHT = 0.16
_LETTERS_ACROSS = 165  # More labels narrower bars, at the risk of overflowing them.
_INCHES_ACROSS = 9.5
_KEY_ROWS_BESIDE, _MOST_BESIDE = 20, 60
_MOST_IN_KEY = 600  # With more, bars are too thin for any tag.
_LONGEST_TAG = 4


def time_axis(
    axes: Any, gantt: Gantt, letters: float = _LETTERS_ACROSS
) -> Callable[[float], float]:
    """Label the axis, and give the place of each moment on it."""
    clock = gantt.timing.clock
    if not (clock and clock.date(gantt.origin) and clock.date(gantt.origin + 2 * gantt.length)):
        axes.set(xlabel=gantt.unit)
        return float
    zero, days = dates.date2num(clock.origin), SECONDS[clock.unit] / SECONDS["day"]  # type: ignore[no-untyped-call]
    most = max(3, round(15 * min(1, letters / _LETTERS_ACROSS) ** 1.5))
    locator = dates.AutoDateLocator(minticks=most // 3, maxticks=most)  # type: ignore[no-untyped-call]
    span = gantt.length * days
    style = "%a %d %b\n%Y" if span > 60 else "%a %d %b\n%H:%M" if span < 6 else "%a %d %b"
    axes.xaxis.set(major_locator=locator, major_formatter=dates.DateFormatter(style))  # type: ignore[no-untyped-call]
    axes.tick_params(axis="x", labelsize=8)
    return lambda time: float(zero + time * days)


class GanttPicture:
    def __init__(self, gantt: Gantt, inches: float = _INCHES_ACROSS) -> None:
        self._letters = _LETTERS_ACROSS * inches / _INCHES_ACROSS
        self._gantt, self._groups = gantt, gantt.groups
        self._colours = group_colours(self._groups)
        self._lanes = [*["due"] * bool(gantt.dues_in_view), *gantt.lanes]
        first = len(self._lanes) - len(gantt.lanes)
        self._row = {lane: first + index for index, lane in enumerate(gantt.lanes)}
        self._stride = int(_LANE_HEIGHT * len(self._lanes) / _MAX_HEIGHT / 1.6) + 1
        self._widest = {bar.group: bar for bar in sorted(gantt.bars, key=self._room)}
        self._tags = self._choose_tags()
        keyed = any(tag != label(name, 99) for name, tag in self._tags.items())
        self._key = [(n, f"{tag}  {label(n, 80)}") for n, tag in self._tags.items() if keyed]
        self._key = [entry for entry in self._key if entry[0] in self._widest]
        longest = max((cell_len(text) for _, text in self._key), default=0)
        self._key_columns = max(1, _LETTERS_ACROSS // (longest + 8))
        self._chart_height = min(_MAX_HEIGHT, 1.1 + max(0.9, _LANE_HEIGHT * len(self._lanes)))
        self._key_height = _KEY_ROW_HEIGHT * math.ceil(len(self._key) / self._key_columns)
        self.height = self._chart_height + self._key_height + 0.15 * bool(self._key)

    def _room(self, bar: Bar) -> float:
        return (bar.end - bar.start) / self._gantt.length * self._letters - 0.3

    def _choose_tags(self) -> dict[str, str]:
        names = {name: label(name, 99) for name in self._groups}
        fitting = sum(self._room(bar) > cell_len(names[bar.group]) for bar in self._gantt.bars)
        all_fit = all(self._room(bar) > cell_len(names[n]) for n, bar in self._widest.items())
        short = max(map(cell_len, names.values()), default=0) <= _LONGEST_TAG
        if len(set(names.values())) == len(names) and (
            short or (all_fit and fitting > 0.7 * len(self._gantt.bars))
        ):
            return names
        if len(names) > _MOST_IN_KEY:
            return {}
        endings = short_names(self._groups)
        if max(map(cell_len, endings.values())) <= _LONGEST_TAG:
            return endings
        return {name: str(number) for number, name in enumerate(self._groups, 1)}

    def draw(self, panel: Any) -> None:
        if not self._key:
            self.draw_on(panel.subplots())
            return
        heights = self._chart_height - 0.9, self._key_height
        axes, below = panel.subplots(2, 1, height_ratios=heights)
        self.draw_on(axes)
        rows = math.ceil(len(self._key) / self._key_columns)
        spots = [divmod(index, rows) for index in range(len(self._key))]
        colours = [self._colours[name] for name, _ in self._key]
        below.scatter(*zip(*spots, strict=True), c=colours, marker="s", s=40, clip_on=False)
        style = {"textcoords": "offset points", "size": 7, "va": "center", "in_layout": False}
        for spot, (_, text) in zip(spots, self._key, strict=True):
            below.annotate(text, spot, (7, 0), **style)
        below.set(xlim=(0, self._key_columns), ylim=(rows - 0.5, -0.5))
        below.axis("off")

    def key_beside(self, axes: Any) -> None:
        """For axes with no room below them."""
        if 0 < len(self._key) <= _MOST_BESIDE:
            if shades := axes.get_legend():
                axes.add_artist(shades).set_clip_on(False)
            axes.legend(
                [Patch(facecolor=self._colours[name]) for name, _ in self._key],
                [text for _, text in self._key],
                loc="upper left",
                bbox_to_anchor=(1, 1),
                ncols=math.ceil(len(self._key) / _KEY_ROWS_BESIDE),
                fontsize=7,
                frameon=False,
            )

    def draw_on(self, axes: Any) -> None:
        gantt, x = self._gantt, time_axis(axes, self._gantt, self._letters)

        def box(start: float, end: float, lane: str, reach: float) -> list[tuple[float, float]]:
            y, left, right = self._row[lane], x(start), x(end)
            return [(left, y - reach), (right, y - reach), (right, y + reach), (left, y + reach)]

        boxes = [box(bar.start, bar.end, bar.lane, 0.4) for bar in gantt.bars]
        fills = [self._colours[bar.group] for bar in gantt.bars]
        outline = 0.4 if len(boxes) < 1500 else 0
        axes.add_collection(
            PolyCollection(boxes, facecolors=fills, edgecolors=INK, linewidths=outline)
        )
        keys: list[Any] = []
        for kind in gantt.shade_kinds:
            reach = 0.5 if kind in OVERLAYS else 0.2
            boxes = [box(s.start, s.end, s.lane, reach) for s in gantt.shades if s.kind == kind]
            axes.add_collection(PolyCollection(boxes, facecolors=SHADES[kind], linewidths=0))
            keys.append(Patch(facecolor=SHADES[kind], label=kind))
        if pins := [(x(bar.start), self._row[bar.lane] - 0.4) for bar in gantt.bars if bar.pinned]:
            style = {"ms": 4.5, "color": INK, "label": "pinned", "clip_on": False}
            keys += axes.plot(*zip(*pins, strict=True), "o", **style)
        keys += self._draw_dues(axes, x)
        if gantt.now is not None:
            keys.append(axes.axvline(x(gantt.now), color=MAIN, lw=1.4, label="now", clip_on=False))
        if keys:
            above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0}
            axes.legend(
                handles=keys,
                ncols=len(keys) if self._letters >= _LETTERS_ACROSS else 5,
                fontsize=8,
                **above,
            )
        self._draw_tags(axes, x)
        shown = [label(lane) for lane in self._lanes[:: self._stride]]
        axes.set_yticks(range(0, len(self._lanes), self._stride), shown)
        axes.set_xlim(x(gantt.origin), x(gantt.origin + gantt.length * 1.005))
        axes.set_ylim(len(self._lanes) - 0.4, -0.6)
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0, labelsize=8)

    def _draw_dues(self, axes: Any, x: Callable[[float], float]) -> list[Line2D]:
        keys, dues = [], self._gantt.dues_in_view
        for hard, late in product((False, True), repeat=2):
            if marks := [x(d.at) for d in dues if (bool(d.deadline), d.late) == (hard, late)]:
                title = ("deadline" if hard else "due") + ", and missed" * late
                style = {"color": ALERT if late else INK, "label": title, "clip_on": False}
                shape = {"marker": "|", "ms": 11, "mew": 2.5} if hard else {"marker": "v", "ms": 5}
                keys += axes.plot(marks, [0] * len(marks), ls="", **shape, **style)
        places = sorted({due.at for due in dues})
        if len(places) >= 100:
            return keys
        style = {"textcoords": "offset points", "ha": "right", "va": "center", "size": 6.5}
        for before, at in pairwise([self._gantt.origin, *places]):
            groups = dict.fromkeys(due.group for due in dues if due.at == at)
            text = " ".join(self._tags.get(group, "") for group in groups)
            if text and self._room(Bar("", before, at, "")) > cell_len(text) + 2:
                axes.annotate(text, (x(at), 0), (-5, 0), **style)
        return keys

    def _draw_tags(self, axes: Any, x: Callable[[float], float]) -> None:
        """Every job's widest bar has its tag, upright if need be."""
        for bar in self._gantt.bars if self._stride == 1 and self._tags else ():
            text, room = self._tags[bar.group], self._room(bar)
            forced = bar is self._widest[bar.group] and len(self._tags) <= _MOST_IN_KEY
            upright = room < cell_len(text)
            if not upright or forced or (room > 1.2 and cell_len(text) <= _LONGEST_TAG):
                axes.text(
                    x((bar.start + bar.end) / 2),
                    self._row[bar.lane],
                    text,
                    ha="center",
                    va="center",
                    size=5.5 if upright else 6.5,
                    rotation=90 * (upright and len(text) > 1),
                    in_layout=False,
                )
