"""Solves a model through Pyomo's `SolverFactory`. Runs in a process that HiGHS does not share.

These interfaces report nothing until they end, so the solver must stop a little before the limit.
"""

import time
from collections.abc import Callable
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.opt import TerminationCondition
from pyomo.repn import generate_standard_repn

from chainsched.formulations.base import Model, pyo
from chainsched.formulations.cuts import add_cuts, next_cut
from chainsched.formulations.interfaces import Interface
from chainsched.formulations.messages import Outcome, Request, Update

# Of the time left; the rest is for passing the model in and the solution out.
_TIME_SHARE = 0.85
# The objective is counted in its steps, but with no coefficient above this.
_LARGEST_COST = 1e6
# What a bound gives back for a solver's tolerances: in the scaled objective, and as a share of it.
_DOUBT, _RELATIVE_DOUBT = 1e-4, 1e-6
_INFEASIBLE = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)


def solve(request: Request, send: Callable[[Update], None]) -> Outcome:
    assert request.solver
    formulation, (name, options) = request.formulation, request.solver
    began, model = time.monotonic(), formulation.build()
    add_cuts(model, request.cuts or ())
    (objective,) = model.component_data_objects(pyo.Objective)
    form = generate_standard_repn(objective.expr)
    unit = (
        max(float(request.step), max(map(abs, form.linear_coefs), default=0) / _LARGEST_COST) or 1.0
    )
    objective.expr = (objective.expr - form.constant) / unit
    solver = Interface(name)
    try:
        solver.take(model)
        seconds = _TIME_SHARE * (request.seconds - (time.monotonic() - began))
        results = solver.solve(model, options, seconds)
    except InfeasibleConstraintException:
        return Outcome("infeasible")
    ending = results.solver.termination_condition
    if ending in _INFEASIBLE:
        return Outcome("infeasible")
    optimal = ending == TerminationCondition.optimal
    if has_solution := _load(model, results, optimal):
        send(Update(formulation.decode(model)))
    if (bound := solver.bound(results)) is not None:
        safe = bound - _DOUBT - _RELATIVE_DOUBT * abs(bound)
        send(Update(bound=form.constant + unit * safe))
    if not (optimal and has_solution):
        return Outcome("stopped")
    return Outcome("optimal", next_cut(formulation, model, send))


def _load(model: Model, results: Any, optimal: bool) -> bool:
    """Whether there is a solution. Stopped early, a solver may return a relaxation's values."""
    if not (len(results.solution) and results.solution(0).variable):
        return optimal
    results.solver.status = "ok"  # Or Pyomo would warn of the time limit.
    model.solutions.load_from(results)
    whole = (var for var in model.component_data_objects(pyo.Var) if var.is_integer())
    return optimal or (
        all(var.value is None or abs(var.value - round(var.value)) < 1e-3 for var in whole)
        and all(row.slack() > -1e-3 for row in model.component_data_objects(pyo.Constraint))
    )
