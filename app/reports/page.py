"""A document as one HTML page that needs no network."""

import base64
import functools
from typing import Any

import jinja2

from chainsched.core.numbers import show
from chainsched.reports.document import Document, Gantt, Plot
from chainsched.reports.pictures import render_charts
from chainsched.reports.style import group_colours, label
from chainsched.reports.terminal import cell_text

MAX_TABLE_ROWS = 5000  # More rows make the page slow to open.


@functools.cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("chainsched.reports"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(
        text=cell_text, picture=_picture, layout=_layout, short=lambda name: label(name, 23)
    )
    environment.tests["gantt"] = lambda chart: isinstance(chart, Gantt)
    return environment


def render_page(document: Document) -> str:
    return templates().get_template("page.jinja").render(document=document, most=MAX_TABLE_ROWS)


def _picture(chart: Plot | Gantt) -> str:
    """As an image, the chart's ids and styles cannot clash with the page's."""
    return "data:image/svg+xml;base64," + base64.b64encode(render_charts([chart], "svg")).decode()


def _layout(gantt: Gantt) -> dict[str, Any]:
    """Each lane's bars, placed in percent of the horizon."""
    colours = group_colours(bar.group for bar in gantt.bars)
    scale = 100 / (gantt.horizon or 1)
    lanes: dict[str, list[dict[str, Any]]] = {lane: [] for lane in gantt.lanes}
    for bar in gantt.bars:
        left, width = bar.start * scale, (bar.end - bar.start) * scale
        times = f"{show(bar.start)} to {show(bar.end)}"
        lanes[bar.lane].append(
            {
                "style": f"left:{left:.4f}%;width:{width:.4f}%;background:{colours[bar.group]}",
                "group": bar.group,
                "tip": "\n".join(filter(None, (bar.group, bar.note, bar.lane, times))),
            }
        )
    return lanes
