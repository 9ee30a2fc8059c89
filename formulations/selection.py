"""The month's selection: how many pieces of each order line to make within every centre's hours."""

import numpy as np

from chainsched.core.numbers import Array
from chainsched.formulations.base import Formulation, Model, add_constraints, pyo


class SelectionModel(Formulation[Array]):
    """An integer knapsack with one constraint for each centre. It decodes to pieces by line."""

    def __init__(self, worth: Array, quantities: Array, hours: Array, capacity: Array) -> None:
        self.worth, self.quantities, self.hours, self.capacity = worth, quantities, hours, capacity

    def size(self) -> int:
        return int(self.hours.size)

    def build(self) -> Model:
        model = pyo.ConcreteModel(name="selection")
        lines, most = range(len(self.worth)), self.quantities.tolist()
        model.pieces = pyo.Var(
            lines, domain=pyo.NonNegativeIntegers, bounds=lambda _, line: (0, most[line])
        )

        def total(values: Array) -> Model:
            return pyo.quicksum(
                value * model.pieces[line] for line, value in enumerate(values.tolist())
            )

        model.objective = pyo.Objective(expr=-total(self.worth))
        limits = zip(self.hours.T, self.capacity.tolist(), strict=True)
        add_constraints(model, {"hours": (total(hours) <= limit for hours, limit in limits)})
        return model

    def warm_start(self, model: Model) -> bool:
        for variable in model.pieces.values():
            variable.value = 0
        return True

    def decode(self, model: Model) -> Array:
        return np.array([round(variable.value) for variable in model.pieces.values()])
