"""OR-Library's weighted tardiness files: negotiation instances in which making takes no time."""

import re
from typing import Any

from chainsched.core.errors import InputError
from chainsched.formats.text.lines import Cursor, Line

_INSTANCES_PER_FILE = 125  # As in OR-Library's files, which do not state it.


def jobs_in_name(stem: str) -> int | None:
    """The files have no header: only a name such as wt40 tells the number of jobs."""
    match = re.fullmatch(r"wt(\d{1,5})(\D.*)?", stem, re.IGNORECASE)
    return int(match[1]) or None if match else None


def split_instances(lines: list[Line], stem: str) -> dict[str, dict[str, Any]]:
    cursor = Cursor(lines)
    numbers = [number for _ in lines for number in cursor.row("the data")]
    jobs = jobs_in_name(stem)
    if jobs is None:
        jobs, rest = divmod(len(numbers), 3 * _INSTANCES_PER_FILE)
        if rest or not jobs:
            raise InputError(
                "the number of jobs is unknown; name the file after it, as in wt40.txt"
            )
    if len(numbers) % (3 * jobs):
        cursor.fail(f"the file ends inside an instance of {jobs} times, weights and due dates")
    return {
        str(index + 1): _instance(numbers[first : first + 3 * jobs], jobs)
        for index, first in enumerate(range(0, len(numbers), 3 * jobs))
    }


def _instance(numbers: list[float], count: int) -> dict[str, Any]:
    jobs = []
    for job in range(count):
        time, weight, due = numbers[job::count]
        jobs.append(
            {"name": f"J{job + 1}", "make": 0, "distribute": time, "due": due, "weight": weight}
        )
    return {"problem": "negotiation", "jobs": jobs}
