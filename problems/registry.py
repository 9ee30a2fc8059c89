"""The problems by name. Each is imported when it is first asked for."""

import importlib
from typing import Any

from chainsched.core.errors import InputError, unknown
from chainsched.problems.base import Problem

PROBLEMS = ("shop", "suppliers", "customization", "multiplant", "negotiation")


def problem_named(name: object) -> Problem[Any, Any, Any]:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise InputError(unknown("problem", name, PROBLEMS))
    problem: Problem[Any, Any, Any] = importlib.import_module(f"chainsched.problems.{name}").PROBLEM
    return problem
