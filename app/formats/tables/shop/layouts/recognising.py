"""Which layout a sheet has, or what the nearest one lacks."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from chainsched.core.errors import InputError
from chainsched.formats.tables.columns import AS_CELL
from chainsched.formats.tables.durations import is_duration
from chainsched.formats.tables.names import is_blank
from chainsched.formats.tables.shop.drafts import Draft
from chainsched.formats.tables.shop.kinds import FIXING, OF_A_STEP
from chainsched.formats.tables.shop.layouts import operations, roles, routes, wide
from chainsched.formats.tables.shop.layouts.heading import BY_JOB, BY_OPERATION, Heading
from chainsched.formats.tables.shop.layouts.machine_columns import (
    in_a_series,
    is_about_something_else,
)
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.vocabulary import rank_as

_OF_AN_OPERATION = ("operation", "stage", "cell", "machines", *OF_A_STEP, *FIXING)
_NOT_IN_A_JOBS_ROW = ("step", "time", *_OF_AN_OPERATION)
_JOB_NAME = re.compile(r"(?i)(j|job|order|auftrag|工件)[\s_-]*\d+")


class Layout(NamedTuple):
    table: Callable[[], Table]
    read: Callable[[Table, Draft], None]
    certain: bool = True
    """Whether the headers say that there are times, and not only the cells."""


def layout_of(heading: Heading) -> Layout | InputError:
    if turned := _turned(heading):
        return turned
    if "job" not in heading.places:
        nearest = BY_JOB if heading.places.keys().isdisjoint(("time", "cell")) else BY_OPERATION
        return heading.refusal("no column names the jobs", nearest, "job")
    numeric = roles.numeric_columns(heading)
    return (
        _written_out(heading, numeric)
        or _by_operation(heading, numeric)
        or _by_job(heading, numeric)
    )


def _turned(heading: Heading) -> Layout | None:
    """A row for each machine, under a corner that says so or under the names of jobs."""
    headers, places = heading.headers, heading.places
    corner = places.get("job", [next(p for p, h in enumerate(headers) if h.text or p)])[0]
    side = headers[corner]._replace(words=headers[corner].words[:1])
    says_so = "job" not in places and any(rank_as(side, c) is not None for c in ("cell", "stage"))
    further = [
        p for p in range(corner + 1, len(headers)) if not is_about_something_else(headers[p])
    ]
    if further and all(_JOB_NAME.fullmatch(headers[place].name) for place in further):
        fits = says_so or not headers[corner].text
    else:
        timed = (any(map(is_duration, heading.values(place))) for place in further)
        fits = says_so and len(further) > 1 and all(timed)
    if not fits or "time" in places:
        return None
    kept = {column: places[column] for column in places if column == "machines"}
    turned = heading._replace(places={"job": [corner]} | kept)
    return Layout(partial(turned.table, open_ended=True), wide.read_turned, certain=False)


def _written_out(heading: Heading, numeric: list[int]) -> Layout | None:
    """A job's whole route in its row: in pairs of columns, as text, or as two lists."""
    places = heading.places
    if pairs := routes.find_pairs(heading):
        paired = {place for pair in pairs for place in pair.values()}
        rest = heading._replace(places={c: p for c, p in places.items() if paired.isdisjoint(p)})
        table = partial(
            roles.with_step(rest).table, "time", "route", *_OF_AN_OPERATION, open_ended=True
        )
        return Layout(table, lambda table, draft: routes.read_pairs(table, pairs, draft))
    texts = [] if "time" in places else routes.find_route_columns(heading)
    if texts and (not numeric or texts == places.get("route")):
        table = partial(heading.table, "route", *_NOT_IN_A_JOBS_ROW)
        return Layout(table, lambda table, draft: routes.read_texts(table, texts, draft))
    if listing := roles.with_two_lists(heading):
        return Layout(partial(listing.table, "step", *_OF_AN_OPERATION), routes.read_lists)
    return None


def _by_operation(heading: Heading, numeric: list[int]) -> Layout | InputError | None:
    unknown = roles.unknown_columns(heading)
    heading = roles.with_step(roles.with_cell_and_time(heading))
    places, repeats = heading.places, roles.jobs_repeat(heading)
    if "time" in places and "cell" in places:
        return Layout(partial(heading.table, "route", required=("cell", "time")), operations.read)
    by_mode = not set(heading.places_of("mode")).isdisjoint(numeric if numeric[1:] else unknown)
    if "time" in places and (by_mode or not (unknown or repeats or "step" in places)):
        table = partial(heading.table, "route", "machines", required=("time",))
        return Layout(table, operations.read)
    numbered = "cell" in places and any(map(is_duration, heading.values(places["cell"][0])))
    if len(numeric) > 1 and not (repeats or numbered):
        return None
    if "cell" in places:
        return heading.refusal("no column holds times", BY_OPERATION, "time")
    if "time" in places:
        return heading.refusal("no column names the machine or cell", BY_OPERATION, "cell")
    if repeats and "step" in places and _offers_machines(heading, numeric):
        table = partial(heading.table, "route", "machines", open_ended=True)
        return Layout(table, operations.read_by_machine)
    if repeats and ("step" in places or not set(unknown) <= set(numeric)):
        cause = "jobs have several rows, but no columns name the cell and the time"
        return heading.refusal(cause, BY_OPERATION, "cell")
    return None


def _offers_machines(heading: Heading, numeric: list[int]) -> bool:
    """Two full columns under unknown headers may just as well be a machine's number and a time."""
    names = [heading.headers[place].name for place in numeric]
    if len(names) != 2 or AS_CELL in heading.options.columns.values():
        return len(names) > 2 or AS_CELL in heading.options.columns.values()
    steps = len(heading.values(heading.places["step"][0]))
    able = ([c for c in heading.values(p) if not is_blank(c) and str(c) != "0"] for p in numeric)
    return in_a_series(names[0], names[1:]) or all(len(cells) < steps for cells in able)


def _by_job(heading: Heading, numeric: list[int]) -> Layout | InputError:
    if not numeric and len(heading.sheet.rows) > heading.at + 1:
        return heading.refusal("no column holds times", BY_JOB, AS_CELL)
    places = {column: p for column, p in heading.places.items() if set(p).isdisjoint(numeric)}
    routed = roles.with_route(heading._replace(places=places))
    table = partial(routed.table, *_NOT_IN_A_JOBS_ROW, open_ended=True)
    return Layout(table, wide.read, certain=False)
