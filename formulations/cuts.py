"""Rules out a solver's optimum once it has been costed exactly. Runs in the solver's process."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from pyomo.repn import generate_standard_repn

from chainsched.formulations.base import Formulation, Model, add_constraints
from chainsched.formulations.messages import Cut, Update


def add_cuts(model: Model, cuts: Iterable[Cut]) -> None:
    add_constraints(model, {"ruled_out": (_row(model, cut) for cut in cuts)})


def _row(model: Model, cut: Cut) -> Any:
    return sum(factor * model.find_component(name) for name, factor in cut.terms) >= cut.least


def next_cut(
    formulation: Formulation[Any], model: Model, send: Callable[[Update], None]
) -> Cut | None:
    exclusion = formulation.exclude(model)
    if exclusion is None:
        return None
    send(Update(formulation.decode(model)))
    changed = generate_standard_repn(sum(1 - decision for decision in exclusion.decisions))
    # A decision may be listed twice, and counts once.
    signs = [math.copysign(1, factor) for factor in changed.linear_coefs]
    terms = tuple(zip((variable.name for variable in changed.linear_vars), signs, strict=True))
    return Cut(terms, 1 - signs.count(-1), exclusion.bound)
