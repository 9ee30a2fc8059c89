"""Charts as SVG, PNG or PDF."""

import io
import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure

from chainsched.core.errors import InputError, unknown
from chainsched.core.numbers import show
from chainsched.reports.document import Chart, Document, Plot
from chainsched.reports.gantt_picture import GanttPicture
from chainsched.reports.style import chart_style, label

_WIDTH = 11.0  # Inches, as are the heights.
_MAX_HEIGHT = 120.0  # Caps the pixels, at the price of squeezing many charts.
_LETTERS_A_LINE = 110


def render_picture(document: Document, file_format: str, kind: str | None = None) -> bytes:
    charts = [chart for chart in document.charts if kind in (None, chart.kind)]
    if document.charts and not charts:
        raise InputError(unknown("chart", kind, dict.fromkeys(c.kind for c in document.charts)))
    shown = ("method", "status", "objective", "bound", "gap")
    facts = [(key, document.summary[key]) for key in shown if key in document.summary]
    line = ", ".join(f"{key} {v if isinstance(v, str) else show(v)}" for key, v in facts)
    title = label(document.title, 60) + (f"\n{label(line, 140)}" if line else "")
    for note in () if charts else document.notes[:1]:
        title += "\n\n" + textwrap.fill(label(note, 2000), _LETTERS_A_LINE)
    return render_charts(charts, file_format, title)


def render_charts(charts: Sequence[Chart], file_format: str, title: str | None = None) -> bytes:
    drawn = [chart if isinstance(chart, Plot) else GanttPicture(chart) for chart in charts]
    heights = [picture.height for picture in drawn]
    stream, lines = io.BytesIO(), len((title or "").splitlines())
    with chart_style(file_format):
        height = min(_MAX_HEIGHT, sum(heights) + (max(0.6, 0.2 * lines + 0.2) if title else 0))
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        if charts:
            panels = figure.subfigures(len(charts), 1, height_ratios=heights, squeeze=False)
            for panel, chart, picture in zip(panels[:, 0], charts, drawn, strict=True):
                if title:
                    panel.suptitle(
                        label(chart.title, 110), x=0.01, ha="left", weight="bold", size=10
                    )
                picture.draw(panel)
        if title:
            figure.suptitle(title, size=11)
        figure.savefig(stream, format=file_format, dpi=120)
    return stream.getvalue()
