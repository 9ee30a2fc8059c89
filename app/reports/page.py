"""A document as one HTML page that needs no network."""

import base64
import functools
from typing import Any

import jinja2

from chainsched.core.numbers import show
from chainsched.reports.document import Bar, Document, Gantt, Plot, Shade
from chainsched.reports.pictures import render_charts
from chainsched.reports.style import SHADES, group_colours, label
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
    environment.globals["shades"] = SHADES
    environment.tests["gantt"] = lambda chart: isinstance(chart, Gantt)
    return environment


def render_page(document: Document) -> str:
    return templates().get_template("page.jinja").render(document=document, most=MAX_TABLE_ROWS)


def _picture(chart: Plot | Gantt) -> str:
    """As an image, the chart's ids and styles cannot clash with the page's."""
    return "data:image/svg+xml;base64," + base64.b64encode(render_charts([chart], "svg")).decode()


def _layout(gantt: Gantt) -> dict[str, Any]:
    """Each lane's bars and shades, placed in percent of the chart's length."""
    colours = group_colours(bar.group for bar in gantt.bars)
    origin, scale = gantt.origin, 100 / gantt.length

    def placed(spell: Bar | Shade, colour: str, *words: str) -> dict[str, str]:
        left, width = (spell.start - origin) * scale, (spell.end - spell.start) * scale
        times = f"{show(spell.start)} to {show(spell.end)}"
        return {
            "style": f"left:{left:.4f}%;width:{width:.4f}%;background:{colour}",
            "name": words[0],
            "tip": "\n".join(filter(None, (*words, spell.lane, times))),
        }

    lanes: dict[str, dict[str, list[Any]]] = {n: {"bars": [], "shades": []} for n in gantt.lanes}
    for bar in gantt.bars:
        lanes[bar.lane]["bars"].append(placed(bar, colours[bar.group], bar.group, bar.note))
    for shade in gantt.shades:
        lanes[shade.lane]["shades"].append(placed(shade, SHADES[shade.kind], shade.kind))
    return lanes
