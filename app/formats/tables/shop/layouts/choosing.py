"""Which sheet holds the times, and in which layout."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from chainsched.core.errors import InputError
from chainsched.formats.notices import notice
from chainsched.formats.tables.columns import AS_CELL, target_of
from chainsched.formats.tables.durations import is_duration
from chainsched.formats.tables.finding import several_sheets, with_rows
from chainsched.formats.tables.names import is_blank, sounds_total
from chainsched.formats.tables.shop.drafts import Draft
from chainsched.formats.tables.shop.kinds import FIXING, OF_A_JOB, OF_A_STEP
from chainsched.formats.tables.shop.layouts import matrices, operations, routes, wide
from chainsched.formats.tables.shop.layouts.heading import (
    BY_JOB,
    BY_OPERATION,
    Heading,
    find_heading,
)
from chainsched.formats.tables.shop.layouts.machine_columns import (
    in_a_series,
    is_about_something_else,
)
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.vocabulary import rank_as, title_of

_STEPS = ("step", "operation", "stage")
_NOT_IN_A_JOBS_ROW = (*_STEPS, "cell", "time", "machines", *OF_A_STEP, *FIXING)
_JOB_NAME = re.compile(r"(?i)(j|job|order|auftrag|工件)[\s_-]*\d+")


class Layout(NamedTuple):
    heading: Heading
    table: Callable[[], Table]
    read: Callable[[Table, Draft], None]
    certain: bool = True
    """Whether the headers say that there are times, and not only the cells."""


def find_times(draft: Draft, without: tuple[str, ...]) -> Callable[[], None]:
    """The reading of the sheet that holds the times, ``without`` some columns."""
    sheets, options = draft.context.unread(), draft.context.options
    headings = [h for sheet in sheets if (h := find_heading(sheet, options))]
    headings = [h._replace(places=_but(h.places, without)) for h in headings]
    likely = [h for h in headings if title_of(h.sheet.name) in (None, "operations")]
    outcomes = [_layout(heading) for heading in likely]
    if not any(isinstance(outcome, Layout) for outcome in outcomes):
        outcomes += [_layout(heading) for heading in headings if heading not in likely]
    layouts = [outcome for outcome in outcomes if isinstance(outcome, Layout)]
    certain = [layout for layout in layouts if layout.certain]
    if not certain and (pair := matrices.find_matrices(sheets)):
        pair[0].whole.used = pair[1].whole.used = True
        return partial(matrices.read, *pair, draft)
    if not (layouts := certain or layouts):
        errors = (outcome for outcome in outcomes if isinstance(outcome, InputError))
        raise next(errors, InputError(f"found no table; a shop's has {BY_OPERATION}"))
    if len(layouts) > 1:
        named = [own for own in layouts if title_of(own.heading.sheet.name) == "operations"]
        if len(named) != 1:
            raise several_sheets([layout.heading.sheet for layout in layouts], "operations")
        layouts = named
    layout = layouts[0]
    layout.heading.sheet.used = True
    return lambda: layout.read(with_rows(layout.table()).use(), draft)


def _but(places: dict[str, list[int]], columns: tuple[str, ...]) -> dict[str, list[int]]:
    return {column: own for column, own in places.items() if column not in columns}


def _layout(heading: Heading) -> Layout | InputError:
    places = heading.places
    if turned := _turned(heading):
        return turned
    if "job" not in places:
        nearest = BY_OPERATION if "time" in places or "cell" in places else BY_JOB
        return heading.refusal("no column names the jobs", nearest, "job")
    if pairs := routes.find_pairs(heading):
        paired = {place for pair in pairs for place in pair.values()}
        own = _with_step(
            heading._replace(places={c: p for c, p in places.items() if paired.isdisjoint(p)})
        )
        table = partial(own.table, *_NOT_IN_A_JOBS_ROW[1:], "route", open_ended=True)
        return Layout(heading, table, lambda table, draft: routes.read_pairs(table, pairs, draft))
    numeric = _numeric_columns(heading)
    texts = [] if "time" in places else routes.find_route_columns(heading)
    if texts and (not numeric or texts == places.get("route")):
        table = partial(heading.table, *_NOT_IN_A_JOBS_ROW, "route")
        return Layout(heading, table, lambda table, draft: routes.read_texts(table, texts, draft))
    return _by_operation(heading, numeric) or _by_job(heading, numeric)


def _numeric_columns(heading: Heading) -> list[int]:
    """Those that could hold the times of a cell."""
    known = {place for column in ("job", *OF_A_JOB) for place in heading.places.get(column, ())}
    return [
        place
        for place, header in enumerate(heading.headers)
        if target_of(heading.cells[place], heading.options.columns) == AS_CELL
        or (
            header.text
            and place not in known
            and target_of(heading.cells[place], heading.options.columns) is None
            and not is_about_something_else(header)
            and any(map(is_duration, heading.values(place)))
        )
    ]


def _turned(heading: Heading) -> Layout | None:
    """A row for each machine, under a corner that says so or under the names of jobs."""
    headers = heading.headers
    corner = heading.places.get("job", [next(p for p, h in enumerate(headers) if h.text or p)])[0]
    side = headers[corner]._replace(words=headers[corner].words[:1])
    says_so = "job" not in heading.places and any(
        rank_as(side, c) is not None for c in ("cell", "stage")
    )
    names = [header.name for header in headers[corner + 1 :] if not is_about_something_else(header)]
    of_jobs = bool(names) and all(map(_JOB_NAME.fullmatch, names))
    if not (of_jobs and (says_so or not headers[corner].text)) and not (
        says_so and len(names) > 1 and len(heading.places) < 3 and "time" not in heading.places
    ):
        return None
    places = {"job": [corner]} | {c: p for c, p in heading.places.items() if c == "machines"}
    return Layout(
        heading,
        partial(heading._replace(places=places).table, open_ended=True),
        wide.read_turned,
        False,
    )


def _with_step(heading: Heading) -> Heading:
    """The first of step, operation and stage orders the route, and the next describes it."""
    places = dict(heading.places)
    present = [places.pop(column) for column in _STEPS if column in places]
    present = present or ([places.pop("order")] if _orders_steps(heading) else [])
    if present:
        # Of a code and a name for the same step, the code is the one that has digits.
        own = sorted(
            present[0], key=lambda p: not any(re.search(r"\d", str(c)) for c in heading.values(p))
        )
        places["step"], rest = own[:1], own[1:] + [p for more in present[1:] for p in more]
        if rest:
            places.setdefault("description", rest[:1])
    return heading._replace(places=places)


def _orders_steps(heading: Heading) -> bool:
    """Whether "order" is the order of a job's steps, which then begins alike for every job."""
    if "order" not in heading.places or heading.headers[heading.places["order"][0]].key != "order":
        return False
    jobs, orders = (heading.values(heading.places[column][0]) for column in ("job", "order"))
    if not orders or not all(str(order).strip().isdecimal() for order in orders):
        return False
    numbers = [int(order) for order in orders]
    return min(numbers) <= 10 and numbers.count(min(numbers)) >= len(set(jobs)) < len(numbers)


def _by_operation(heading: Heading, numeric: list[int]) -> Layout | InputError | None:
    places, headers = dict(heading.places), heading.headers
    known = {place for own in places.values() for place in own}
    strangers = [
        p
        for p, h in enumerate(headers)
        if h.text and p not in known and not is_about_something_else(h)
    ]
    if (
        "cell" not in places
        and "machines" in places
        and not all(map(is_duration, heading.values(places["machines"][0])))
    ):
        places["cell"] = places.pop("machines")
    totals = [
        p for p, h in enumerate(headers) if sounds_total(h.name) and (h.unit or "time" in h.words)
    ]
    if "cell" in places and "time" not in places and len(totals) == 1 and known >= set(numeric):
        places["time"] = totals
    lists = next((c for c in ("route", "cell", *_STEPS) if c in places), None)
    if (
        "time" in places
        and lists
        and (lists == "route" or _holds_lists(heading.values(places["time"][0])))
        and not ("cell" in places and lists == "route")
    ):
        places["route"] = places.pop(lists)
        table = partial(
            heading._replace(places=places).table, *(c for c in _NOT_IN_A_JOBS_ROW if c != "time")
        )
        return Layout(heading, table, routes.read_lists)
    if "time" in places and "cell" not in places and not strangers:
        _stand_in_for_cell(heading, places)
    heading = _with_step(heading._replace(places=places))
    single = (
        "time" in places
        and not strangers
        and "step" not in heading.places
        and not _repeats(heading)
    )
    if "time" in places and ("cell" in places or single):
        required = ("cell", "time") if "cell" in places else ("time",)
        without = ("route",) if "cell" in places else ("route", "machines")
        return Layout(
            heading, partial(heading.table, *without, required=required), _read_operations
        )
    if "cell" in places:
        return heading.refusal("no column holds times", BY_OPERATION, "time")
    if "time" in places and (len(numeric) < 2 or _repeats(heading)):
        return heading.refusal("no column names the machine or cell", BY_OPERATION, "cell")
    if not _repeats(heading):
        return None
    if "step" in heading.places and _offers_machines(heading, numeric):
        table = partial(heading.table, "route", "machines", open_ended=True)
        return Layout(heading, table, operations.read_by_machine)
    if "step" in heading.places or any(p not in numeric and p not in known for p in strangers):
        return heading.refusal(
            "jobs have several rows, but no columns name the cell and the time",
            BY_OPERATION,
            "cell",
        )
    return None


def _read_operations(table: Table, draft: Draft) -> None:
    if "cell" not in table.index:
        notice("No column names a machine, so all the jobs share one.")
    operations.read(table, draft)


def _holds_lists(times: list[Any]) -> bool:
    listed = [
        t
        for t in times
        if not is_duration(t) and re.fullmatch(r"\[?[\d.]+([^\d.]{1,4}[\d.]+)+\]?", str(t).strip())
    ]
    return 2 * len(listed) > len(times)


def _stand_in_for_cell(heading: Heading, places: dict[str, list[int]]) -> None:
    """With no machines in the table, each stage, or each operation that has a name, is a cell."""
    if "stage" in places:
        places["cell"] = places.pop("stage")
    elif "operation" in places:
        names = heading.values(places["operation"][0])
        if not all(re.search(r"\d", str(name)) for name in names):
            places["cell"] = places.pop("operation")


def _repeats(heading: Heading) -> bool:
    names = heading.values(heading.places["job"][0])
    steps = heading.values(heading.places["step"][0]) if "step" in heading.places else names
    return len(set(names)) < len(steps)


def _offers_machines(heading: Heading, numeric: list[int]) -> bool:
    """Two full columns under unknown headers may just as well be a machine's number and a time."""
    names = [heading.headers[place].name for place in numeric]
    steps = len(heading.values(heading.places["step"][0]))
    able = ([c for c in heading.values(p) if not is_blank(c) and str(c) != "0"] for p in numeric)
    forced = AS_CELL in heading.options.columns.values()
    series = len(names) > 1 and in_a_series(names[0], names[1:])
    return bool(names) and (
        forced
        or series
        or (len(names) > 1 and all(len(cells) < steps for cells in able))
        or len(names) > 2
    )


def _by_job(heading: Heading, numeric: list[int]) -> Layout | InputError:
    if not numeric and len(heading.sheet.rows) > heading.at + 1:
        return heading.refusal("no column holds times", BY_JOB, AS_CELL)
    places = {c: own for c, own in heading.places.items() if not set(own) & set(numeric)}
    for column in _STEPS:
        texts = heading.values(places[column][0]) if column in places else []
        if (
            "route" not in places
            and any(re.search(r"\w\s*(->|→|>|,|-)\s*\w", str(t)) for t in texts)
            and not any(map(is_duration, texts))
            and heading.headers[places[column][0]].key
            in ("sequence", "reihenfolge", "顺序", "operations", "process")
        ):
            places["route"] = places.pop(column)
    table = partial(heading._replace(places=places).table, *_NOT_IN_A_JOBS_ROW, open_ended=True)
    return Layout(heading, table, wide.read, False)
