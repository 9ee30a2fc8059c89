"""The choice of `exact`'s solver."""

import logging
from dataclasses import replace
from typing import Any, Self, TypeVar

from pydantic import Field, model_validator

from chainsched.core.errors import InputError
from chainsched.core.records import Parameters
from chainsched.core.run import Run
from chainsched.formulations.base import pyo

S = TypeVar("S")

HIGHS = "highs"


class SolverParameters(Parameters):
    solver: str = Field(
        default=HIGHS, description="any installed Pyomo solver, such as scip_direct"
    )
    options: dict[str, Any] = Field(default={}, description="another solver's own options, as JSON")

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.solver == HIGHS and self.options:
            raise InputError(
                "they are for other solvers; with options, HiGHS is appsi_highs", "options"
            )
        if self.solver != HIGHS and not _available(self.solver):
            cause = f'Pyomo finds no solver "{self.solver}"; "pyomo help --solvers" lists its names'
            raise InputError(cause, "solver")
        return self

    def applied_to(self, run: Run[S]) -> Run[S]:
        return run if self.solver == HIGHS else replace(run, solver=(self.solver, self.options))


def _available(name: str) -> bool:
    factory, logger = pyo.SolverFactory, logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # It would print a traceback for an unknown name.
    try:
        return bool(factory(name).available(exception_flag=False))
    except Exception:  # Each interface has its own way of failing.
        return False
    finally:
        logger.setLevel(level)
