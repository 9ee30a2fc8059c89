"""Benchmark text files: which instance is meant, and which layout it has."""

import contextlib
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from chainsched.core.errors import InputError, unknown
from chainsched.formats.notices import listening
from chainsched.formats.text import floors, projects, shops, tardiness, variants
from chainsched.formats.text.lines import Cursor, Line, MisfitError, is_numeric, split_lines

T = TypeVar("T")

LAYOUTS: dict[str, Callable[[Cursor], dict[str, Any]]] = {
    "orlib": shops.orlib,
    "taillard": shops.taillard,
    "taillard-open": shops.taillard_open,
    "fjs": shops.fjs,
    "fjs-matrix": shops.fjs_matrix,
    "fjs-setups": floors.fjs_setups,
    "fjs-graph": floors.fjs_graph,
    "fjs-workers": variants.fjs_workers,
    "openshop": shops.open_shop,
    "openshop-bounds": shops.open_shop_with_bounds,
    "hybridflow-jobs": shops.hybrid_flow_by_job,
    "hybridflow-stages": shops.hybrid_flow_by_stage,
    "flowshop-setups": variants.setup_flow_shop,
    "flowshop-distributed": variants.distributed_flow_shop,
    "jobshop-jit": variants.just_in_time,
    "psplib": projects.psplib,
    "progen-max": projects.progen_max,
}
TEXT_FORMATS = (*LAYOUTS, "tardiness")

_BY_NUMBERS = tuple(layout for layout in LAYOUTS if layout != "psplib")
_BY_SUFFIX = {".fjs": ("fjs", "fjs-setups", "fjs-workers"), ".osp": ("openshop-bounds",)}
_TAILLARD_CAPTION = re.compile(r"(nb|number) of jobs", re.IGNORECASE)


def parse_text(text: str, path: Path, member: str | None, layout: str | None) -> dict[str, Any]:
    """The data of the instance called ``member``, or of the only one."""
    lines = split_lines(text)
    if not lines:
        raise InputError("the file holds nothing but comments")
    layout = layout or _marked_layout(text, lines)
    if layout == "tardiness" or (layout is None and tardiness.jobs_in_name(path.stem)):
        member = member and member.removeprefix(f"{path.stem}_")
        name, data = _select(tardiness.split_instances(lines, path.stem), member, path)
    else:
        name, block = _select(_split_instances(lines), member, path)
        data = (
            _parse(block, layout) if layout else _detect(block, _BY_SUFFIX.get(path.suffix.lower()))
        )
    return data | {"name": f"{path.stem}_{name}" if name.isdecimal() else name or path.stem}


def is_project(text: str) -> bool:
    """PSPLIB's captions would pass for a table's headers."""
    return bool(projects.PSPLIB_CAPTION.search(text))


def _marked_layout(text: str, lines: list[Line]) -> str | None:
    """The layouts that have more than numbers to tell them by."""
    if is_project(text):
        return "psplib"
    has_lags = any(projects.LAG.fullmatch(line.words[-1]) for line in lines[1:3])
    return "progen-max" if has_lags and is_numeric(lines[0]) else None


def _split_instances(lines: list[Line]) -> dict[str, list[Line]]:
    blocks: dict[str, list[Line]] = {}
    block: list[Line] = []
    for line in lines:
        named = len(line.words) == 2 and line.words[0] == "instance"
        if named or _TAILLARD_CAPTION.match(" ".join(line.words[:3])):
            name = line.words[1] if named else str(len(blocks) + 1)
            if name in blocks:
                raise InputError(f'a second instance is called "{name}"', f"line {line.number}")
            block = blocks[name] = []
        elif not line.words[0].startswith("+++") and (block or is_numeric(line)):
            block.append(line)
    return blocks or {"": lines}


def _select(members: Mapping[str, T], member: str | None, path: Path) -> tuple[str, T]:
    if member is None and len(members) == 1:
        ((name, only),) = members.items()
        return "" if name.isdecimal() else name, only
    if member is None:
        names = list(members)
        listed = ", ".join(names if len(names) <= 10 else [*names[:5], "...", names[-1]])
        raise InputError(
            f"the file holds {len(names)} instances ({listed}); choose one, as "
            f"in {path.name}:{names[0]}"
        )
    if "" in members:
        raise InputError(f'the file holds a single instance, so ":{member}" does not apply')
    if member not in members:
        raise InputError(unknown("instance", member, members))
    return member, members[member]


def _parse(lines: list[Line], layout: str, uneven: bool = True) -> dict[str, Any]:
    cursor = Cursor(lines)
    data = (shops.orlib_uneven if layout == "orlib" and uneven else LAYOUTS[layout])(cursor)
    if not re.fullmatch("(?i)end of data|eof", " ".join(cursor.peek())):
        cursor.finish()
    return data


def _detect(lines: list[Line], by_suffix: tuple[str, ...] | None) -> dict[str, Any]:
    fits: dict[str, dict[str, Any]] = {}
    misfits: dict[str, MisfitError] = {}
    for layout in by_suffix or _BY_NUMBERS:
        try:
            data = _parse(lines, layout, uneven=False)
            if data not in fits.values():
                fits[layout] = data
        except MisfitError as error:
            misfits[layout] = error
    if "jobshop-jit" in fits:
        # Its rows of five numbers an operation may also be pairs, of jobs that revisit machines.
        with contextlib.suppress(MisfitError), listening(aloud=False):
            fits["orlib"] = _parse(lines, "orlib")
    if len(fits) == 1:
        return next(iter(fits.values()))
    if fits:
        choices = " or ".join(f"--format {layout}" for layout in fits)
        raise InputError(f"the text fits more than one format; choose {choices}")
    if by_suffix is None:
        # Almost any rows of even length would fit, so this comes after every other format.
        try:
            return _parse(lines, "orlib")
        except MisfitError as error:
            if error.progress > max(misfit.progress for misfit in misfits.values()):
                misfits["orlib"] = error
    nearest = max(misfits, key=lambda layout: misfits[layout].progress)
    fault = misfits[nearest]
    raise InputError(f"{fault.cause} (read as {nearest}; --format chooses another)", fault.place)
