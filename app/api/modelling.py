"""`model`: an instance's exact model in Pyomo, to extend or to give to any solver."""

import logging
from typing import Any

from chainsched import catalog
from chainsched.core.errors import InputError, RejectedSolutionError, SolverError, located
from chainsched.core.records import to_amount
from chainsched.formats.reading import as_instance
from chainsched.formulations.base import require_buildable
from chainsched.formulations.naming import NamedCopy
from chainsched.problems.base import Instance
from chainsched.problems.registry import problem_named

_RETIMED = "The solver's times break a rule (%s), so the solution keeps only its sequences."


class Model:
    """``pyomo`` is indexed by the instance's names, and its times are in the instance's units."""

    def __init__(self, instance: Instance, horizon: float | None) -> None:
        self.instance, self._problem = instance, problem_named(instance.problem)
        if cause := self._problem.find_infeasibility(instance):
            raise InputError(f"the instance is infeasible: {cause}")
        self._indexed = self._problem.index(instance)
        self._formulation = catalog.entry_of(instance.problem).model(self._indexed)
        self._formulation.loosen(horizon)
        require_buildable(self._formulation)
        self._numbered = self._formulation.export()
        self._copy = NamedCopy(self._numbered, self._formulation.namings(self._numbered))
        self.pyomo: Any = self._copy.model

    def solution(self) -> Any:
        """What the variables' values describe, checked against the instance."""
        if not self._copy.copy_values_back():
            raise SolverError("the variables have no values: solve the model and load its solution")
        try:
            decoded = self._formulation.as_timed(self._numbered)
            if faults := self._problem.check(self.instance, decoded).violations:
                logging.getLogger("chainsched").warning(_RETIMED, faults[0])
                if (retimed := self._formulation.decode(self._numbered)) is not None:
                    decoded, faults = (
                        retimed,
                        self._problem.check(self.instance, retimed).violations,
                    )
        except (StopIteration, KeyError, RuntimeError):
            faults = ("the 0-1 variables do not make one choice for everything",)
        if faults:
            raise RejectedSolutionError(f"the model's values are no solution: {faults[0]}")
        return self._problem.present(self.instance, self._indexed, decoded)


def model(instance: Any, *, horizon: float | None = None) -> Model:
    """Everything must end by ``horizon``: by default, when all would be done one after another."""
    with located("horizon"):
        horizon = None if horizon is None else to_amount(horizon)
    return Model(as_instance(instance), horizon)
