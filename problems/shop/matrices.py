"""A shop's cells and jobs from arrays with a row for each job and a column for each step."""

import math
import numbers
from typing import Any

from chainsched.core.errors import InputError


def cells_and_jobs(times: Any, machines: Any) -> dict[str, Any]:
    """A DataFrame's index names the jobs, and its columns a flow shop's machines."""
    durations = _rows(times, "times")
    if machines is None:
        stages = _labels(times, "columns") or range(1, max(map(len, durations)) + 1)
        places = [list(stages)[: len(row)] for row in durations]
    else:
        places = _rows(machines, "machines")
    if len(places) != len(durations):
        raise InputError(f"times has {len(durations)} rows, but machines has {len(places)}")
    names = _labels(times, "index")
    if names and _labels(machines, "index") not in (None, names):
        raise InputError("times and machines must list the same jobs in the same order")
    cells: dict[Any, None] = {}
    jobs = []
    for job, (row, where) in enumerate(zip(durations, places, strict=True)):
        if len(row) != len(where):
            raise InputError(f"it has {len(row)} times, but {len(where)} machines", f"row {job}")
        steps = []
        for step, (time, machine) in enumerate(zip(row, where, strict=True)):
            if not _is_missing(time):
                cells[machine := _machine(machine, f"machines[{job}][{step}]")] = None
                steps.append({"times": {_cell_name(machine): time}})
            elif machines is not None and not _is_missing(machine):
                raise InputError("the step has a machine, but no time", f"times[{job}][{step}]")
        jobs.append({"name": names[job] if names else f"J{job + 1}", "operations": steps})
    ordered = sorted(cells) if all(isinstance(cell, int) for cell in cells) else cells
    return {"cells": dict.fromkeys(map(_cell_name, ordered), 1), "jobs": jobs}


def _rows(matrix: Any, name: str) -> list[list[Any]]:
    if hasattr(matrix, "columns"):
        matrix = matrix.astype(object).where(matrix.notna(), None).to_numpy()
    try:
        rows = list(matrix)
        if rows and all(len(row) and not isinstance(row, str) for row in rows):
            return [row.tolist() if hasattr(row, "tolist") else list(row) for row in rows]
    except TypeError:
        pass
    raise InputError("expected a row for each job, with an entry for each step", name)


def _labels(matrix: Any, axis: str) -> list[Any] | None:
    """None unless it is a DataFrame, with labels that do more than count from 0."""
    labels = getattr(matrix, axis).tolist() if hasattr(matrix, "columns") else []
    return None if labels == list(range(len(labels))) else labels


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _machine(value: Any, place: str) -> int | str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real) and float(value) % 1 == 0 <= float(value):
        return int(float(value))
    raise InputError(f"expected a machine's name or number from 0, found {value}", place)


def _cell_name(machine: int | str) -> str:
    return machine if isinstance(machine, str) else f"M{machine}"
