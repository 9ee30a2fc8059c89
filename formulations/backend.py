"""Compiles a Pyomo model to matrices and solves it with HiGHS. Runs in the solver's process.

Pyomo's own HiGHS interfaces give no access to improving solutions while HiGHS runs, so the model
goes through Pyomo's standard-form compiler instead.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
import pyomo.environ  # noqa: F401 (loaded now, so that no solve pays for it)
import scipy.sparse  # noqa: F401
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from chainsched.core.errors import SolverError
from chainsched.formulations.base import Model
from chainsched.formulations.messages import Outcome, Request, Update

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_LIMITS = (_STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt, _STATUS.kUnknown)


def solve(request: Request, send: Callable[[Update], None]) -> Outcome:
    """Solve the request, sending each better solution and bound as HiGHS finds it."""
    began = time.monotonic()
    formulation = request.formulation
    model = formulation.build()
    has_start = formulation.warm_start(model)
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
    except InfeasibleConstraintException:
        return Outcome("infeasible")
    if not form.columns:
        constant = float(form.c_offset[0])
        send(Update(formulation.decode(model), formulation.bound(constant)))
        return Outcome("optimal", constant)

    highs = _load(form, request)
    start = np.array([column.value or 0.0 for column in form.columns]) if has_start else None
    stream = _Stream(request, model, form, send)
    highs.cbMipImprovingSolution.subscribe(stream.on_solution)
    highs.cbMipInterrupt.subscribe(stream.on_progress)

    # Presolve has called feasible big-M models infeasible, so that verdict must hold without it.
    for presolve in ("choose", "off"):
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.setOptionValue("presolve", presolve)
        highs.setOptionValue("time_limit", max(0.0, request.seconds - (time.monotonic() - began)))
        highs.run()
        if highs.getModelStatus() not in _INFEASIBLE:
            return _conclude(highs, stream)
        highs.clearSolver()
    return Outcome("infeasible")


def _load(form: Any, request: Request) -> Any:
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": request.formulation.resolution(),
        "random_seed": request.seed,
    }
    if request.nodes is not None:
        options["mip_max_nodes"] = min(request.nodes, 2**31 - 1)
    for name, value in options.items():
        highs.setOptionValue(name, value)

    sense = np.array([int(row.bound_type) for row in form.rows])
    limits = np.asarray(form.rhs, float)
    bounds = [column.bounds for column in form.columns]
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = len(sense), len(bounds)
    program.offset_ = float(form.c_offset[0])
    program.col_cost_ = form.c.toarray()[0]
    program.col_lower_ = [-math.inf if lower is None else lower for lower, _ in bounds]
    program.col_upper_ = [math.inf if upper is None else upper for _, upper in bounds]
    program.row_lower_ = np.where(sense <= 0, limits, -math.inf)
    program.row_upper_ = np.where(sense >= 0, limits, math.inf)
    program.a_matrix_.start_ = form.A.indptr
    program.a_matrix_.index_ = form.A.indices
    program.a_matrix_.value_ = form.A.data
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    program.integrality_ = [kinds[column.is_integer()] for column in form.columns]
    if highs.passModel(program) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: its numbers are too large or too small")
    return highs


class _Stream:
    """Turns HiGHS's callbacks into updates."""

    def __init__(
        self, request: Request, model: Model, form: Any, send: Callable[[Update], None]
    ) -> None:
        self._formulation, self._model, self._form = request.formulation, model, form
        self._send = send
        self._objective, self._bound = math.inf, -math.inf

    def on_solution(self, event: Any) -> None:
        self.send_solution(event.data_out.objective_function_value, event.data_out.mip_solution)

    def on_progress(self, event: Any) -> None:
        self.send_bound(event.data_out.mip_dual_bound)

    def send_solution(self, objective: float, values: Any) -> None:
        if objective < self._objective:
            self._objective = objective
            for column, value in zip(self._form.columns, list(values), strict=True):
                column.set_value(float(value), skip_validation=True)
            self._send(Update(solution=self._formulation.decode(self._model)))

    def send_bound(self, dual_bound: float) -> None:
        if math.isfinite(dual_bound) and dual_bound > self._bound:
            self._bound = dual_bound
            self._send(Update(bound=self._formulation.bound(dual_bound)))


def _conclude(highs: Any, stream: _Stream) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status != _STATUS.kOptimal and status not in _LIMITS:
        raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    objective = None
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        objective = info.objective_function_value
        stream.send_solution(objective, highs.getSolution().col_value)
    if info.mip_node_count >= 0:
        stream.send_bound(info.mip_dual_bound)
    elif status == _STATUS.kOptimal:
        stream.send_bound(info.objective_function_value)
    ended = status == _STATUS.kOptimal
    return Outcome("optimal" if ended else "stopped", objective, max(0, info.mip_node_count))
