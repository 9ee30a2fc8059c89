"""Each problem's methods, in a module of its name that is imported when it is first needed."""

import importlib
from typing import Any

from chainsched.catalog.entry import Entry, Method
from chainsched.core.errors import InputError, MethodError, unknown
from chainsched.problems.registry import PROBLEMS, problem_named


def entry_of(problem: str) -> Entry[Any, Any]:
    module = importlib.import_module(f"{__name__}.{problem_named(problem).name}")
    entry: Entry[Any, Any] = module.ENTRY
    return entry


def methods(problem: str) -> dict[str, Method[Any, Any]]:
    """The methods for a problem, by name."""
    return {method.name: method for method in entry_of(problem).methods}


def method_named(problem: str, name: str) -> Method[Any, Any]:
    available = methods(problem)
    if name in available:
        return available[name]
    if others := [other for other in PROBLEMS if name in methods(other)]:
        raise MethodError(
            f'the method "{name}" is for {" and ".join(others)} instances; '
            f"a {problem} instance takes {', '.join(available)}"
        )
    raise InputError(unknown("method", name, available))
