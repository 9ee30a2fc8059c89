"""A researcher's own method: any function from (instance, budget, generator) to a solution."""

import contextlib
import hashlib
import math
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from chainsched.api.counting import EvaluationsSpent, Tally, current_tally
from chainsched.core.budget import Budget
from chainsched.core.errors import InputError, RejectedSolutionError, reading, unknown
from chainsched.core.run import Run
from chainsched.formats.decoding import read_bytes
from chainsched.formats.results import as_solution
from chainsched.problems.base import Instance

Plugin = Callable[[Any, Budget, np.random.Generator], Any]


def names_plugin(text: str) -> bool:
    return ".py:" in text or text.endswith(".py")


def split_reference(reference: str) -> tuple[Path, str]:
    file, marker, function = reference.rpartition(".py:")
    if not marker or not function:
        raise InputError("name the function too, as in my_file.py:function", file=reference)
    return Path(f"{file}.py"), function


def load_plugin(reference: str) -> Plugin:
    """The function at ``my_file.py:function``. The file may import its neighbours."""
    path, function = split_reference(reference)
    with reading(path):
        return plugin_from_source(read_bytes(path), path, function)


def plugin_from_source(source: bytes, path: Path, function: str) -> Plugin:
    name = f"chainsched_plugin_{hashlib.sha256(source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path)
        if (folder := str(path.absolute().parent)) not in sys.path:
            sys.path.append(folder)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(f"cannot be imported: {type(error).__name__}: {error}") from error
    known = {key: value for key, value in vars(sys.modules[name]).items() if callable(value)}
    if function not in known:
        raise InputError(unknown("function", function, known))
    plugin: Plugin = known[function]
    return plugin


def run_plugin(plugin: Plugin, instance: Instance, run: Run[Any], settings: dict[str, Any]) -> None:
    """Call the function and check what it returns. A generator may yield several solutions."""
    # The time of an answer is when it is handed in, and not when the checker has done.
    budget, cutoff, run.best.cutoff = run.budget, run.best.cutoff, math.inf
    tally = Tally(budget, instance, cutoff) if budget.evaluations else None
    current_tally.set(tally)
    try:
        with contextlib.suppress(EvaluationsSpent):
            answer = plugin(instance, budget, run.rng, **settings)
            for item in answer if isinstance(answer, types.GeneratorType) else [answer]:
                if item is None:
                    continue
                if budget.elapsed > cutoff or budget.evaluated > (budget.evaluations or math.inf):
                    run.best.late_at = budget.elapsed
                    break
                _submit(instance, item, run)
                if run.finished():
                    break
        if tally and (best := tally.best_solution()):
            _submit(instance, best, run)
    finally:
        run.best.cutoff = cutoff


def _submit(instance: Instance, item: Any, run: Run[Any]) -> None:
    try:
        violations = run.submit(as_solution(instance, item)).violations
    except InputError as error:
        violations = (str(error),)
    if violations:
        more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
        raise RejectedSolutionError(f"the method's solution is infeasible: {violations[0]}{more}")
