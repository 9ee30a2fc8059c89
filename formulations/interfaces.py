"""Evens out Pyomo's interfaces to other solvers: their limits, their endings and their bounds."""

import math
from typing import Any, NamedTuple

from pyomo.opt import TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from chainsched.core.errors import SolverError
from chainsched.formulations.base import Model, pyo


class OptionNames(NamedTuple):
    """A solver's own names. Without one for its time, it takes Pyomo's ``timelimit``."""

    seconds: str | None = None
    relative_gap: str | None = None


# By the interface's class, or a base of it. These with a name for time ignore ``timelimit``.
_OPTION_NAMES = {
    "GurobiDirect": OptionNames("TimeLimit", "MIPGap"),
    "GUROBISHELL": OptionNames("TimeLimit", "MIPGap"),
    "CPLEXDirect": OptionNames("timelimit", "mip_tolerances_mipgap"),
    "CPLEXSHELL": OptionNames(None, "mip_tolerances_mipgap"),
    "XpressDirect": OptionNames("timelimit", "miprelstop"),
    "MOSEKDirect": OptionNames("dparam.optimizer_max_time", "dparam.mio_tol_rel_gap"),
    "CUOPTDirect": OptionNames("time_limit"),
    "BARONSHELL": OptionNames("MaxTime"),
}
# CPLEX's statuses for a limit on solutions, nodes, time, memory or ticks. Pyomo calls most errors.
_CPLEX_LIMITS = {104, 105, 106, 107, 108, 111, 112, 131, 132}


class Interface:
    """One solve by a solver of Pyomo's `SolverFactory`."""

    def __init__(self, name: str) -> None:
        self._name, self._solver = name, pyo.SolverFactory(name)
        # The newer interfaces read ``timelimit``, and reuse some of the older ones' class names.
        self._kinds = [
            kind.__name__
            for kind in type(self._solver).__mro__
            if kind.__module__.startswith("pyomo.solvers.")
        ]

    def settings(self, options: dict[str, Any], seconds: float) -> dict[str, Any]:
        """The arguments of its ``solve``. The user's own gap, or a shorter time, stands."""
        names = next(filter(None, map(_OPTION_NAMES.get, self._kinds)), OptionNames())
        options = dict(options)
        settings: dict[str, Any] = {"options": options, "load_solutions": False}
        if names.relative_gap and not any("gap" in key.lower() for key in options):
            options.setdefault(names.relative_gap, 0.0)
        if math.isfinite(seconds) and names.seconds:
            given = [key for key in options if key.lower() == names.seconds.lower()]
            options[names.seconds] = min([max(0.01, seconds), *map(float, map(options.pop, given))])
        elif math.isfinite(seconds):
            settings["timelimit"] = max(1, int(seconds))  # Some solvers take only whole seconds.
        return settings

    def take(self, model: Model) -> None:
        if isinstance(self._solver, PersistentSolver):
            self._solver.set_instance(model)

    def solve(self, model: Model, options: dict[str, Any], seconds: float) -> Any:
        results = self._solver.solve(model, **self.settings(options, seconds))
        if results.solver.termination_condition != TerminationCondition.error:
            return results
        words = results.solver.message, results.solver.termination_message
        cause = next((text for text in words if isinstance(text, str)), "it gives no reason")
        if "CPLEXDirect" in self._kinds:
            solution = self._solver._solver_model.solution
            if solution.get_status() in _CPLEX_LIMITS:
                results.solver.termination_condition = TerminationCondition.resourceInterrupt
                results.problem.lower_bound = solution.MIP.get_best_objective()
                return results
            cause = solution.get_status_string()
        raise SolverError(f"{self._name} failed: {cause}")

    def bound(self, results: Any) -> float | None:
        """The bound that the solver itself states. Its word "optimal" may allow a gap."""
        bound = results.problem.lower_bound
        if "CPLEXSHELL" in self._kinds:  # Pyomo may put the solution's cost in its place.
            message = str(results.solver.termination_message)
            proven = "optimal" in message.lower() and "tolerance" not in message
            if self._solver._best_bound is not None or not proven:
                bound = self._solver._best_bound
        return bound if isinstance(bound, int | float) and math.isfinite(bound) else None
