"""A copy of a model for people: indexed by the instance's names, with times in its own units."""

from collections.abc import Iterable
from typing import Any

from chainsched.formulations.base import Model, Naming, pyo


class NamedCopy:
    """Namings of one name are joined. Variables that have none keep their numbers."""

    def __init__(self, model: Model, namings: Iterable[Naming]) -> None:
        self.model = pyo.ConcreteModel(name=model.name)
        self._twins: dict[int, tuple[Any, Any, Naming]] = {}
        listed = list(namings)
        known = {id(naming.component) for naming in listed}
        for variable in model.component_objects(pyo.Var):
            if id(variable) not in known:
                listed.append(Naming(f"aux_{variable.local_name}", variable))
        for kind, add in ((pyo.Var, self._add_variables), (pyo.Expression, self._add_expressions)):
            for name in dict.fromkeys(item.name for item in listed if item.component.ctype is kind):
                add(name, [item for item in listed if item.name == name])
        for rows in model.component_objects(pyo.Constraint):
            if rows and self.model.component(rows.local_name) is None:
                self.model.add_component(rows.local_name, pyo.ConstraintList())
            for row in rows.values():
                self._add_row(self.model.component(rows.local_name), row)
        (objective,) = model.component_data_objects(pyo.Objective)
        self.model.objective = pyo.Objective(expr=self._translated(objective.expr))

    def _entries(self, namings: list[Naming]) -> dict[Any, tuple[Any, Naming]]:
        entries = {}
        for naming in namings:
            for key, old in naming.component.items():
                index = (
                    ()
                    if key is None
                    else naming.indices(*(key if isinstance(key, tuple) else (key,)))
                )
                entries[index[0] if len(index) == 1 else index or None] = old, naming
        return entries

    def _add_variables(self, name: str, namings: list[Naming]) -> None:
        entries = self._entries(namings)
        variables = (
            pyo.Var() if None in entries else pyo.Var(pyo.Set(initialize=list(entries), dimen=None))
        )
        self.model.add_component(name, variables)
        for index, (old, naming) in entries.items():
            new, unit, origin = variables[index], naming.unit, naming.origin
            new.domain = old.domain if (unit, origin) == (1, 0) else pyo.Reals
            if not old.is_binary():
                new.bounds = [None if end is None else origin + unit * end for end in old.bounds]
            self._twins[id(old)] = old, new, naming

    def _add_expressions(self, name: str, namings: list[Naming]) -> None:
        entries = {
            index: naming.origin + naming.unit * self._translated(old.expr)
            for index, (old, naming) in self._entries(namings).items()
        }
        self.model.add_component(name, pyo.Expression(list(entries), initialize=entries))

    def _translated(self, expression: Any) -> Any:
        from pyomo.repn import generate_standard_repn

        form = generate_standard_repn(expression)
        constant, terms = form.constant, []
        for factor, old in zip(form.linear_coefs, form.linear_vars, strict=True):
            _, new, naming = self._twins[id(old)]
            constant -= factor * naming.origin / naming.unit
            terms.append(factor / naming.unit * new)
        return pyo.quicksum(terms) + constant

    def _add_row(self, rows: Any, row: Any) -> None:
        body = self._translated(row.body)
        if isinstance(body, int | float):
            holds = (row.lb is None or row.lb <= body) and (row.ub is None or body <= row.ub)
            rows.add(pyo.Constraint.Feasible if holds else pyo.Constraint.Infeasible)
        else:
            rows.add(body == row.lb if row.equality else (row.lb, body, row.ub))

    def copy_values_back(self) -> bool:
        """Returns whether any variable has a value. One that no row uses may have none."""
        for old, new, naming in self._twins.values():
            value = (
                (old.lb or 0) if new.value is None else (new.value - naming.origin) / naming.unit
            )
            old.set_value(value, skip_validation=True)
        return not self._twins or any(new.value is not None for _, new, _ in self._twins.values())
