"""Builds a model and solves it with CP-SAT. Runs in a process that never loads HiGHS."""

import math
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from chainsched.core.errors import InputError, SolverError, unknown
from chainsched.formulations.cpsat.base import Request, Values
from chainsched.formulations.cpsat.builder import Builder
from chainsched.formulations.cpsat.objective import minimise
from chainsched.formulations.messages import Outcome, Update

_OPTIONS = 'parameter "options" of cpsat'


class _OnSolution(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, report: Callable[[Values], None]) -> None:
        super().__init__()
        self._report = report

    def on_solution_callback(self) -> None:
        self._report(self.value)


def solve(request: Request, send: Callable[[Update], None]) -> Outcome | InputError:
    """Solve the request, sending each better solution and bound as CP-SAT finds it."""
    deadline = time.monotonic() + request.seconds
    formulation, model, solver = request.formulation, Builder(), cp_model.CpSolver()
    for name, value in request.parameters.items():
        if fault := _set_parameter(solver.parameters, name, value):
            return InputError(fault, _OPTIONS)
    formulation.build(model)
    unit = minimise(model, request.step)
    if not request.hinted:
        model.cp.clear_hints()
    # On such numbers presolve has given a false "infeasible", and a bound above the optimum.
    if model.has_wide_numbers() and "cp_model_presolve" not in request.parameters:
        solver.parameters.cp_model_presolve = False
        # Without it, each new solution would be only one tick less early than the last.
        if model.pays_earliness and "binary_search_num_conflicts" not in request.parameters:
            solver.parameters.binary_search_num_conflicts = 100
    if fault := model.cp.validate():
        cause = fault.partition("\n")[0][:100]
        raise SolverError(f"CP-SAT refused the model; round its numbers to fewer digits ({cause})")

    def send_bound(units: float) -> None:
        if math.isfinite(units):
            send(Update(bound=float(model.constant_cost + unit * Fraction(units))))

    left = max(0.0, deadline - time.monotonic())
    solver.parameters.max_time_in_seconds = min(left, solver.parameters.max_time_in_seconds)
    solver.best_bound_callback = send_bound
    stream = _OnSolution(lambda value: send(Update(formulation.decode(value))))
    status = solver.solve(model.cp, stream)
    if status == cp_model.MODEL_INVALID:
        return InputError(solver.solution_info(), _OPTIONS)
    if status == cp_model.INFEASIBLE:
        return Outcome("infeasible")
    send_bound(solver.best_objective_bound)
    # CP-SAT also says "optimal" within any gap that the user's options allow.
    proven = status == cp_model.OPTIMAL and solver.best_objective_bound >= solver.objective_value
    return Outcome("optimal" if proven else "stopped")


def _set_parameter(parameters: Any, name: str, value: Any) -> str | None:
    """Returns what is wrong, if anything is."""
    known = [key for key, kind in vars(type(parameters)).items() if isinstance(kind, property)]
    if name not in known:
        return unknown("CP-SAT parameter", name, known)
    present = getattr(parameters, name)
    try:
        if isinstance(value, list):
            present.extend(value)
        else:
            named = getattr(present, "__members__", None)
            setattr(parameters, name, named[value] if named else value)
    except (AttributeError, KeyError, TypeError):
        return f'CP-SAT\'s "{name}" cannot be {value!r}'
    return None
