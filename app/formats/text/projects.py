"""The text layouts of project benchmarks. Each activity is a job under the file's own number."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from chainsched.formats.text.lines import Cursor
from chainsched.formats.text.shops import Data

PSPLIB_CAPTION = re.compile(
    r"^[ \t]*(file with basedata|jobs\s*\(incl\.\s*supersource)", re.MULTILINE | re.IGNORECASE
)
LAG = re.compile(r"\[([+-]?\d{1,30}(?:\.\d+)?)\]")

_HEADER_KEYS = {
    "projects": "projects",
    "jobs(incl.supersource/sink)": "activities",
    "-renewable": "renewable resources",
    "-nonrenewable": "non-renewable resources",
    "-doublyconstrained": "doubly constrained resources",
}
_DOUBLY_CONSTRAINED = "doubly constrained resources are not supported"


class _Resources(NamedTuple):
    """How many are renewable, and become crews, and how many are not, and become budgets."""

    crews: int
    budgets: int

    def split(self, cursor: Cursor, amounts: Sequence[float]) -> tuple[Data, Data]:
        people = (cursor.whole(n, "a renewable amount", 0) for n in amounts[: self.crews])
        return (
            {f"R{number}": amount for number, amount in enumerate(people, 1)},
            {f"N{number}": amount for number, amount in enumerate(amounts[self.crews :], 1)},
        )


class _Lag(NamedTuple):
    first: int
    second: int
    least: float


def psplib(cursor: Cursor) -> Data:
    """PSPLIB's ``.sm`` and ``.mm``, and MMLIB. The file's horizon and due date do not count."""
    count, resources, release = _psplib_header(cursor)
    _caption(cursor, "PRECEDENCE RELATIONS")
    _caption(cursor, "jobnr")
    mode_counts: dict[int, int] = {}
    before: dict[int, list[int]] = {}
    for activity in range(1, count + 1):
        row = cursor.row(f"the successors of activity {activity} of {count}")
        mode_counts[activity], successors = _successors(cursor, row, activity, range(1, count + 1))
        for successor in successors:
            before.setdefault(successor, []).append(activity)
    _caption(cursor, "REQUESTS/DURATIONS")
    _caption(cursor, "jobnr")
    modes = {n: _modes(cursor, n, number, resources) for n, number in mode_counts.items()}
    _caption(cursor, "RESOURCE AVAILABILITIES")
    _caption(cursor, "R 1" if resources.crews else "N 1")
    data = _project(cursor, resources)
    _skip_rulers(cursor)
    if 1 not in before and _is_dummy(modes[1]):
        del modes[1]
    if count in modes and _is_dummy(modes[count]) and all(count not in b for b in before.values()):
        del modes[count]
    jobs = [
        _job(activity, own, before=[n for n in before.get(activity, ()) if n in modes])
        | {"release": release}
        for activity, own in modes.items()
    ]
    return data | {"jobs": jobs}


def _psplib_header(cursor: Cursor) -> tuple[int, _Resources, float]:
    stated: dict[str, int] = {}
    release: float = 0
    while not _squeezed(cursor.peek()).startswith("precedencerelations"):
        words = cursor.words('the caption "PRECEDENCE RELATIONS"')
        key, _, value = " ".join(words).partition(":")
        if name := _HEADER_KEYS.get(_squeezed(key.split())):
            what = f"the number of {name}"
            stated[name] = cursor.whole(cursor.number((value.split() or [""])[0], what), what, 0)
            if name == "projects" and stated[name] != 1:
                cursor.fail(f"the file holds {stated[name]} projects; only one is supported")
            if name == "doubly constrained resources" and stated[name]:
                cursor.fail(_DOUBLY_CONSTRAINED)
        elif _squeezed(words).startswith("pronr"):
            release = cursor.row("the project information", 6)[2]
    needed = ("activities", "renewable resources", "non-renewable resources")
    for name in (name for name in needed if name not in stated):
        cursor.fail(f"the header does not give the number of {name}")
    count, crews, budgets = (stated[name] for name in needed)
    return cursor.whole(count, "the number of activities"), _Resources(crews, budgets), release


def _squeezed(words: Sequence[str]) -> str:
    return "".join(words).lower()


def _skip_rulers(cursor: Cursor) -> None:
    while cursor.peek() and not _squeezed(cursor.peek()).strip("*-"):
        cursor.words("a ruler")


def _caption(cursor: Cursor, expected: str) -> None:
    _skip_rulers(cursor)
    words = cursor.words(f'the caption "{expected}"')
    if not _squeezed(words).startswith(_squeezed(expected.split())):
        cursor.fail(f'expected the caption "{expected}", found "{" ".join(words)[:30]}"')
    _skip_rulers(cursor)


def progen_max(cursor: Cursor) -> Data:
    """ProGen/max: start-start lags. The first dummy starts at 0, and the last ends the project."""
    header = cursor.row("the numbers of activities and of three kinds of resources", 4)
    last = cursor.whole(header[0], "the number of activities") + 1
    crews, budgets, doubly = (cursor.whole(n, "a number of resources", 0) for n in header[1:])
    if doubly:
        cursor.fail(_DOUBLY_CONSTRAINED)
    resources = _Resources(crews, budgets)
    lags = [lag for activity in range(last + 1) for lag in _lags(cursor, activity, last)]
    modes = {activity: _modes(cursor, activity, 1, resources) for activity in range(last + 1)}
    data = _project(cursor, resources)
    # A dummy stays only where its lags say more than that the project begins and ends.
    if _is_dummy(modes[0]) and not any(b == 0 or (a == 0 and lag > 0) for a, b, lag in lags):
        del modes[0]
    times = {activity: mode["time"] for activity, (mode,) in modes.items()}
    if _is_dummy(modes[last]) and not any(
        a == last or (b == last and lag > times.get(a, 0)) for a, b, lag in lags
    ):
        del modes[last]
    jobs = [
        _job(activity, own, before=[n for n in modes if n != last] if activity == last else ())
        for activity, own in modes.items()
    ]
    if 0 in modes:
        jobs[0]["operations"][0]["pin"] = {"start": 0}
    links = [
        {"first": [str(first), 1], "second": [str(second), 1], "kind": "start-start", "min": least}
        for first, second, least in lags
        if first in modes and second in modes
    ]
    return data | {"jobs": jobs, "links": links}


def _lags(cursor: Cursor, activity: int, last: int) -> list[_Lag]:
    what = f"the successors of activity {activity} of {last}"
    words = cursor.words(what)
    plain = next((n for n, word in enumerate(words) if word.startswith("[")), len(words))
    row = [cursor.number(word, what) for word in words[:plain]]
    modes, successors = _successors(cursor, row, activity, range(last + 1))
    if modes > 1:
        cursor.fail(f"activity {activity} has {modes} modes; with lags only one is supported")
    if len(words) - plain != len(successors):
        found = len(words) - plain
        cursor.fail(f"activity {activity} has {len(successors)} successors, but {found} lags")
    lags = []
    for successor, word in zip(successors, words[plain:], strict=True):
        if not (match := LAG.fullmatch(word)):
            cursor.fail(f'expected a lag such as [-3] for activity {activity}, found "{word[:30]}"')
        lags.append(_Lag(activity, successor, float(match[1])))
    return lags


def _successors(
    cursor: Cursor, row: Sequence[float], activity: int, known: range
) -> tuple[int, list[int]]:
    """From the activity's number, its number of modes, its number of successors, and those."""
    if len(row) < 3 or row[0] != activity:
        cursor.fail(f"expected activity {activity} with its numbers of modes and of successors")
    if row[2] != len(row) - 3:
        cursor.fail(f"activity {activity} has {row[2]} successors, but lists {len(row) - 3}")
    successors = [cursor.whole(number, "a successor", 0) for number in row[3:]]
    for number in (number for number in successors if number not in known):
        cursor.fail(f"activity {number} does not exist: they run from {known[0]} to {known[-1]}")
    return cursor.whole(row[1], "the number of modes"), successors


def _modes(cursor: Cursor, activity: int, count: int, resources: _Resources) -> list[Data]:
    """Only the first mode's line begins with the activity's number."""
    modes = []
    for number in range(1, count + 1):
        label = [activity, 1] if number == 1 else [number]
        what = f"mode {number} of activity {activity}"
        row = cursor.row(what, len(label) + 1 + sum(resources))
        if row[: len(label)] != label:
            cursor.fail(f"expected {what}")
        time, *amounts = row[len(label) :]
        needs, uses = ({k: n for k, n in d.items() if n} for d in resources.split(cursor, amounts))
        modes.append({"time": time, "needs": needs, "uses": uses})
    return modes


def _project(cursor: Cursor, resources: _Resources) -> Data:
    crews, budgets = resources.split(cursor, cursor.row("the capacities", sum(resources)))
    return {"problem": "shop", "crews": crews, "budgets": budgets}


def _is_dummy(modes: Sequence[Data]) -> bool:
    return not any(mode["time"] or mode["needs"] or mode["uses"] for mode in modes)


def _job(activity: int, modes: Sequence[Data], before: Sequence[int]) -> Data:
    return {"name": str(activity), "after": [*map(str, before)], "operations": [{"modes": modes}]}
