"""Compiles every kernel ahead of need, by short solves in several processes."""

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

from chainsched.api.generating import generate
from chainsched.api.solving import make_budget, solve
from chainsched.core.child import Child, Failure
from chainsched.core.errors import ChainschedError, SolverError
from chainsched.formats.reading import read
from chainsched.kernels import cache
from chainsched.problems.registry import PROBLEMS, problem_named

_HANDLER = "chainsched.api.warming:rehearse"
_POLL_SECONDS = 0.05
_ITERATIONS = 4


class Rehearsal(NamedTuple):
    """An instance, and the methods to run on it."""

    problem: str
    instance: dict[str, Any] | str
    """The generator's sizes, or an example's name."""
    methods: tuple[str, ...]
    parameters: dict[str, Any] | None = None
    chained: bool = False
    """Whether each method starts from the solution of the one before."""


_DUE_DATES = {"jobs": 30, "cells": 3, "due_dates": 0.3}
_FLOW = {"kind": "flow", "jobs": 12, "cells": 6}

# The longest come first, so that the processes end together. A test keeps the list complete.
REHEARSALS = (
    Rehearsal("shop", _DUE_DATES | {"shifts": 2}, ("auto",)),
    Rehearsal("shop", _DUE_DATES | {"jobs": 6}, ("refute",)),
    Rehearsal("shop", _DUE_DATES, ("auto",)),
    Rehearsal("shop", _DUE_DATES | {"jobs": 6, "blocking": 0.5}, ("search",) * 2, chained=True),
    Rehearsal("shop", _DUE_DATES | {"jobs": 6, "modes": 0.5, "deadlines": 0.2}, ("search",)),
    Rehearsal("customization", {"orders": 12, "slack": 0.1}, ("auto", "ga")),
    Rehearsal("customization", {"orders": 4}, ("refute",)),
    Rehearsal("suppliers", {"jobs": 12, "kind": "job"}, ("search", "refute", "auto", "rebalance")),
    Rehearsal("suppliers", {"jobs": 20, "machines": 1}, ("auto",)),
    Rehearsal("shop", {"jobs": 8, "cells": 8}, ("refute", "search", "shifting-bottleneck")),
    Rehearsal("multiplant", {"orders": 30}, ("search", "fuzzy-ga", "refute")),
    Rehearsal("negotiation", {"jobs": 20}, ("auto", "estimate", "aco")),
    Rehearsal("shop", _FLOW, ("search", "iterated-greedy", "two-layer-ga", "ga")),
    Rehearsal("shop", _FLOW | {"jobs": 30, "machines": 3}, ("auto", "lpt-ga")),
    Rehearsal("shop", "example:project-modes", ("search",)),
    Rehearsal("shop", _DUE_DATES | {"jobs": 6, "earliness": 0.5}, ("search",)),
    Rehearsal("shop", _FLOW | {"permutation": True, "families": 3}, ("search",)),
    Rehearsal("shop", _FLOW | {"no_wait": True}, ("search",)),
    Rehearsal("shop", {"jobs": 5, "cells": 4, "blocking": 1}, ("search",)),
    Rehearsal("shop", {"jobs": 5, "cells": 4, "no_wait": True}, ("search",)),
    Rehearsal("suppliers", {"jobs": 30, "kind": "open"}, ("search",)),
    Rehearsal("shop", {"kind": "open", "jobs": 7, "cells": 7}, ("search",)),
    Rehearsal("negotiation", {"jobs": 8}, ("coevolution",), {"rule": "dds"}),
)


def compile_kernels(
    problems: Sequence[str] | None, workers: int | None, progress: Callable[[int, int], None]
) -> Path:
    """Returns the folder that they are kept in."""
    wanted = {problem_named(name).name for name in problems or PROBLEMS}
    rehearsals = [rehearsal for rehearsal in REHEARSALS if rehearsal.problem in wanted]
    pool, stop = ThreadPoolExecutor(make_budget(None, None, workers).workers), threading.Event()
    if (folder := cache.writable_folder()) is None:
        raise ChainschedError(
            "no folder for the kernels can be written; set NUMBA_CACHE_DIR to one"
        )
    try:
        futures = [pool.submit(_in_a_child, rehearsal, stop) for rehearsal in rehearsals]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            progress(done, len(futures))
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    return folder


def _in_a_child(rehearsal: Rehearsal, stop: threading.Event) -> None:
    child, reply = Child.acquire(_HANDLER), None
    child.send(rehearsal)
    while reply is None and not stop.is_set():
        reply = child.receive(_POLL_SECONDS)
    if reply is True:
        child.release()
        return
    child.kill()
    if isinstance(reply, Failure):
        raise SolverError(f"the kernels for {rehearsal.problem} are not ready: {reply.message}")


def rehearse(rehearsal: Rehearsal, _: object) -> bool | Failure:
    """The child's side."""
    logging.disable()
    given = rehearsal.instance
    instance = read(given) if isinstance(given, str) else generate(rehearsal.problem, **given)
    options: dict[str, Any] = {"workers": 1, "parameters": rehearsal.parameters}
    for method in rehearsal.methods:
        result = solve(instance, method, iterations=_ITERATIONS, **options)
        options["start"] = result.solution if rehearsal.chained else None
    return Failure(cache.WRITE_FAILURES[0]) if cache.WRITE_FAILURES else True
