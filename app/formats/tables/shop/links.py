"""The sheet links."""

import re
from typing import Any

from chainsched.core.errors import InputError, unknown
from chainsched.formats.tables.headers import key_of
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.shop.attributes import filled
from chainsched.formats.tables.shop.drafts import Draft
from chainsched.formats.tables.shop.kinds import LINKS
from chainsched.formats.tables.shop.plant import step_named
from chainsched.formats.tables.shop.sheets import tables_of, tell_unread

_KINDS = {"fs": "end-start", "ss": "start-start", "ff": "end-end", "sf": "start-end"}


def read_links(draft: Draft) -> list[dict[str, Any]]:
    links = []
    for table in tables_of(draft.context, LINKS, untitled=False):
        if (place := table.index.get("min_lag")) is not None and not table.headers[place].key:
            # Here "min" alone is not a minute.
            table.headers[place] = table.headers[place]._replace(words=("min",), unit=None)
        links += [_link(line, draft) for line in table]
    tell_unread(draft.context, LINKS, "first job and second job")
    return links


def with_advice(error: InputError) -> InputError:
    """For a link to a job or a step that does not exist."""
    if not re.match(r"unknown (job|step)|job .* has steps", error.cause):
        return error
    advice = "if that was cancelled or is finished and has left the data, delete the link too"
    return InputError(f"{error.cause} ({advice})", error.place, error.file)


def _link(line: Line, draft: Draft) -> dict[str, Any]:
    link: dict[str, Any] = {}
    for end in ("first", "second"):
        try:
            job, number = step_named(line, draft, f"{end}_job", f"{end}_step")
        except InputError as error:
            raise with_advice(error) from None
        link[end] = [job.name, number]
    for column in filled(line, "min_lag", "max_lag"):
        link[column[:3]] = draft.times.length(line, column, work=False, signed=True)
    for column in filled(line, "kind"):
        short = re.sub("to|tart|inish", "", key_of(line.name(column)).replace("end", "f"))
        if short not in _KINDS:
            line.fail(unknown("kind", line.name(column), _KINDS.values()), column)
        link["kind"] = _KINDS[short]
    return link
