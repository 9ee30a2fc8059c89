"""Charts as SVG, PNG or PDF."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from chainsched.core.errors import InputError, unknown
from chainsched.core.numbers import show
from chainsched.reports.document import Chart, Document, Gantt, Plot
from chainsched.reports.style import SHADES, chart_style, group_colours, label

_WIDTH = 11.0  # Inches, as are the heights.
_MAX_GANTT_HEIGHT = 14.0  # Taller keeps more lanes legible, but no longer fits a page.
_MAX_HEIGHT = 120.0  # Caps the pixels, at the price of squeezing many charts.
_LANE_HEIGHT = 0.24  # Just room for a label.
_LETTERS_ACROSS = 165  # More labels narrower bars, at the risk of overflowing them.


def render_picture(document: Document, file_format: str, kind: str | None = None) -> bytes:
    charts = [chart for chart in document.charts if kind in (None, chart.kind)]
    if document.charts and not charts:
        raise InputError(unknown("chart", kind, dict.fromkeys(c.kind for c in document.charts)))
    shown = ("method", "status", "objective", "bound", "gap")
    facts = [(key, document.summary[key]) for key in shown if key in document.summary]
    line = ", ".join(f"{key} {v if isinstance(v, str) else show(v)}" for key, v in facts)
    title = label(document.title, 60) + (f"\n{label(line, 140)}" if line else "")
    return render_charts(charts, file_format, title)


def render_charts(charts: Sequence[Chart], file_format: str, title: str | None = None) -> bytes:
    heights = [_height(chart) for chart in charts]
    stream = io.BytesIO()
    with chart_style(file_format):
        height = min(_MAX_HEIGHT, sum(heights) + (0.6 if title else 0))
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        if charts:
            panels = figure.subfigures(len(charts), 1, height_ratios=heights, squeeze=False)
            for panel, chart in zip(panels[:, 0], charts, strict=True):
                if title:
                    panel.suptitle(
                        label(chart.title, 110), x=0.01, ha="left", weight="bold", size=10
                    )
                if isinstance(chart, Plot):
                    chart.draw(panel)
                else:
                    _draw_gantt(panel.subplots(), chart)
        if title:
            figure.suptitle(title, size=11)
        figure.savefig(stream, format=file_format, dpi=120)
    return stream.getvalue()


def _height(chart: Chart) -> float:
    if isinstance(chart, Plot):
        return chart.height
    return min(_MAX_GANTT_HEIGHT, 0.9 + max(0.9, _LANE_HEIGHT * len(chart.lanes)))


def _box(start: float, end: float, y: int, reach: float) -> list[tuple[float, float]]:
    return [(start, y - reach), (end, y - reach), (end, y + reach), (start, y + reach)]


def _draw_shades(axes: Any, gantt: Gantt, row: dict[str, int]) -> None:
    kinds = gantt.shade_kinds
    for kind in kinds:
        reach = 0.5 if kind == "closed" else 0.2
        boxes = [_box(s.start, s.end, row[s.lane], reach) for s in gantt.shades if s.kind == kind]
        axes.add_collection(PolyCollection(boxes, facecolors=SHADES[kind], linewidths=0))
    if kinds:
        keys = [Patch(facecolor=SHADES[kind], label=kind) for kind in kinds]
        axes.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0)


def _draw_gantt(axes: Any, gantt: Gantt) -> None:
    row = {lane: index for index, lane in enumerate(gantt.lanes)}
    colours = group_colours(bar.group for bar in gantt.bars)
    origin, length = gantt.origin, gantt.length
    boxes = [_box(bar.start, bar.end, row[bar.lane], 0.4) for bar in gantt.bars]
    fills = [colours[bar.group] for bar in gantt.bars]
    outline = 0.4 if len(boxes) < 1500 else 0
    axes.add_collection(
        PolyCollection(boxes, facecolors=fills, edgecolors="#39424e", linewidths=outline)
    )
    _draw_shades(axes, gantt, row)
    stride = int(_LANE_HEIGHT * len(row) / _MAX_GANTT_HEIGHT / 1.6) + 1
    for bar in gantt.bars if stride == 1 else ():
        text = label(bar.group, 16)
        letters = sum(1 if letter.isascii() else 1.7 for letter in text)
        if (bar.end - bar.start) / length * _LETTERS_ACROSS > letters + 0.3:
            middle = (bar.start + bar.end) / 2
            axes.text(
                middle,
                row[bar.lane],
                text,
                ha="center",
                va="center_baseline",
                size=6.5,
                in_layout=False,
            )
    axes.set_yticks(range(0, len(row), stride), [label(lane) for lane in gantt.lanes[::stride]])
    axes.set(xlim=(origin, origin + length * 1.005), ylim=(len(row) - 0.4, -0.6), xlabel=gantt.unit)
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0, labelsize=8)
