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
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from chainsched.core.errors import SolverError
from chainsched.core.numbers import Array
from chainsched.formulations.base import Formulation, Model
from chainsched.formulations.cuts import add_cuts, next_cut
from chainsched.formulations.loading import load_pyomo
from chainsched.formulations.messages import Outcome, Request, Update
from chainsched.formulations.scaling import Objective

load_pyomo()  # Now, so that no solve pays for it.

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible, _STATUS.kObjectiveBound)
_LIMITS = (_STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt, _STATUS.kUnknown)
# Once near-ties are all that is left, looking for good solutions is time lost.
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False
    for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}


def solve(request: Request, send: Callable[[Update], None]) -> Outcome:
    """Solve the request, sending each better solution and bound as HiGHS finds it."""
    began = time.monotonic()
    formulation = request.formulation
    model = formulation.build()
    has_start = formulation.warm_start(model)
    add_cuts(model, request.cuts or ())
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
    except InfeasibleConstraintException:
        return Outcome("infeasible")
    if not form.columns:
        send(Update(formulation.decode(model), float(form.c_offset[0])))
        return Outcome("optimal")

    start = np.array([column.value or 0.0 for column in form.columns]) if has_start else None
    highs, objective = _load(form, request, start)
    stream = _Stream(formulation, model, form, objective, send)
    highs.cbMipImprovingSolution.subscribe(stream.on_solution)
    highs.cbMipInterrupt.subscribe(stream.on_progress)

    # Presolve has called feasible big-M models infeasible, so that verdict must hold without it.
    # With a start it would read "optimal", so a proof from a start does without presolve.
    proving = request.cuts is not None
    wary = proving and (has_start or not formulation.trusts_presolve)
    for presolve in ("off",) if wary else ("choose", "off"):
        if start is not None and not request.cuts:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.setOptionValue("presolve", presolve)
        highs.setOptionValue("time_limit", max(0.0, request.seconds - (time.monotonic() - began)))
        highs.run()
        if highs.getModelStatus() not in _INFEASIBLE:
            if not _conclude(highs, stream):
                return Outcome("stopped")
            return Outcome("optimal", next_cut(formulation, model, send) if proving else None)
        highs.clearSolver()
    return Outcome("infeasible")


def _load(form: Any, request: Request, start: Array | None) -> tuple[Any, Objective]:
    bounds = [column.bounds for column in form.columns]
    lower = np.array([-math.inf if least is None else least for least, _ in bounds], float)
    upper = np.array([math.inf if most is None else most for _, most in bounds], float)
    costs, offset = form.c.toarray()[0].astype(float), float(form.c_offset[0])
    objective = Objective.scaled(costs, offset, request.step, start, upper - lower)

    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": objective.gap,
        "random_seed": request.seed,
    }
    if request.nodes is not None:
        options["mip_max_nodes"] = min(request.nodes, 2**31 - 1)
    if (ceiling := min((cut.bound for cut in request.cuts or ()), default=math.inf)) < math.inf:
        options["objective_bound"] = objective.cutoff(ceiling)
    if request.cuts:
        options |= _NO_HEURISTICS
    for name, value in options.items():
        highs.setOptionValue(name, value)

    sense = np.array([int(row.bound_type) for row in form.rows])
    limits = np.asarray(form.rhs, float)
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = len(sense), len(bounds)
    program.col_cost_, program.col_lower_, program.col_upper_ = objective.costs, lower, upper
    program.row_lower_ = np.where(sense <= 0, limits, -math.inf)
    program.row_upper_ = np.where(sense >= 0, limits, math.inf)
    program.a_matrix_.start_ = form.A.indptr
    program.a_matrix_.index_ = form.A.indices
    program.a_matrix_.value_ = form.A.data
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    program.integrality_ = [kinds[column.is_integer()] for column in form.columns]
    if highs.passModel(program) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: its numbers are too large or too small")
    return highs, objective


class _Stream:
    """Turns HiGHS's callbacks into updates."""

    def __init__(
        self,
        formulation: Formulation[Any],
        model: Model,
        form: Any,
        objective: Objective,
        send: Callable[[Update], None],
    ) -> None:
        self._formulation, self._model, self._form = formulation, model, form
        self._objective, self._send = objective, send
        self._primal, self._bound = math.inf, -math.inf

    def on_solution(self, event: Any) -> None:
        self.send_solution(event.data_out.objective_function_value, event.data_out.mip_solution)

    def on_progress(self, event: Any) -> None:
        self.send_bound(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound)

    def send_solution(self, primal: float, values: Any) -> None:
        if primal < self._primal:
            self._primal = primal
            for column, value in zip(self._form.columns, list(values), strict=True):
                column.set_value(float(value), skip_validation=True)
            self._send(Update(solution=self._formulation.decode(self._model)))

    def send_bound(self, dual: float, primal: float) -> None:
        if (
            math.isfinite(dual)
            and (bound := self._objective.safe_bound(dual, primal)) > self._bound
        ):
            self._bound = bound
            self._send(Update(bound=bound))


def _conclude(highs: Any, stream: _Stream) -> bool:
    """Send the last solution and bound. Returns whether HiGHS reached its optimum."""
    status, info = highs.getModelStatus(), highs.getInfo()
    if status != _STATUS.kOptimal and status not in _LIMITS:
        raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    primal = math.inf
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        primal = info.objective_function_value
        stream.send_solution(primal, highs.getSolution().col_value)
    if info.mip_node_count >= 0:
        stream.send_bound(info.mip_dual_bound, primal)
    elif status == _STATUS.kOptimal:
        stream.send_bound(primal, primal)
    return bool(status == _STATUS.kOptimal)
