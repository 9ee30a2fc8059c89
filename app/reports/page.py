"""A document as one HTML page that needs no network."""

import base64
import datetime as dt
import functools
from typing import Any

import jinja2

from chainsched.formats.tables.output import Share, is_best
from chainsched.problems.shop.clock import SECONDS, seconds_in
from chainsched.reports.document import Bar, Document, Gantt, Plot, Shade
from chainsched.reports.pictures import render_charts
from chainsched.reports.style import SHADES, group_colours, label, short_names
from chainsched.reports.terminal import cell_text, numeric_columns
from chainsched.reports.timing import date_text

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
        text=_text,
        picture=_picture,
        layout=_layout,
        short=lambda name: label(name, 23),
        numeric=numeric_columns,
    )
    environment.globals["shades"] = SHADES
    environment.tests.update(
        gantt=lambda chart: isinstance(chart, Gantt),
        share=lambda value: isinstance(value, Share),
        best=is_best,
        date=lambda value: isinstance(value, dt.date),
    )
    return environment


def render_page(document: Document) -> str:
    return templates().get_template("page.jinja").render(document=document, most=MAX_TABLE_ROWS)


def _text(value: Any) -> str:
    return date_text(value) if isinstance(value, dt.date) else cell_text(value)


def _picture(chart: Plot | Gantt) -> str:
    """As an image, the chart's ids and styles cannot clash with the page's."""
    return "data:image/svg+xml;base64," + base64.b64encode(render_charts([chart], "svg")).decode()


def _layout(gantt: Gantt) -> dict[str, Any]:
    """Everything placed in percent of the chart's length. A job is known by its number."""
    groups, timing = gantt.groups, gantt.timing
    colours, tags = group_colours(groups), short_names(groups)
    numbers = {name: number for number, name in enumerate(groups)}
    origin, scale = gantt.origin, 100 / gantt.length

    def left(moment: float) -> str:
        return f"left:{(moment - origin) * scale:.4f}%"

    def placed(spell: Bar | Shade, colour: str, *words: str) -> dict[str, Any]:
        width = (spell.end - spell.start) * scale
        style = f"{left(spell.start)};width:{width:.4f}%;background:{colour}"
        tip = "\n".join(filter(None, (*words, spell.lane, timing.spell(spell.start, spell.end))))
        return {"style": style, "name": words[0], "tip": tip}

    lanes: dict[str, dict[str, list[Any]]] = {n: {"bars": [], "shades": []} for n in gantt.lanes}
    for bar in gantt.bars:
        job = {"name": tags[bar.group], "job": numbers[bar.group], "pinned": bar.pinned}
        lanes[bar.lane]["bars"].append(placed(bar, colours[bar.group], bar.group, bar.note) | job)
    for shade in gantt.shades:
        lanes[shade.lane]["shades"].append(placed(shade, SHADES[shade.kind], shade.kind))
    dues = [
        {
            "style": left(max(due.at, origin)) if due.at <= gantt.horizon else "display:none",
            "job": numbers[due.group],
            "classes": " ".join(["late"] * due.late + ["hard"] * bool(due.deadline)),
            "tip": f"{due.group}\n{due.deadline or 'due'} {timing.text(timing.due(due.at))}"
            + ", and missed" * due.late,
        }
        for due in sorted(gantt.dues, key=lambda due: due.late)
    ]
    clock, now = timing.clock, None if gantt.now is None else left(gantt.now)
    dated = clock and clock.date(origin) and clock.date(gantt.horizon)
    zero = float(seconds_in(clock.origin - dt.datetime(1970, 1, 1))) if clock and dated else None
    seconds = SECONDS[clock.unit] if clock else None
    return {"lanes": lanes, "dues": dues, "now": now, "zero": zero, "seconds": seconds}
