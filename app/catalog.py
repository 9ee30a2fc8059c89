"""The table of problems and methods. Code is named here and imported only when it is needed."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, get_type_hints

from chainsched.core.errors import InputError, MethodError, unknown
from chainsched.core.records import Parameters
from chainsched.problems.base import Problem

GENERAL_METHODS = {
    "auto": "search, bound and MILP together; stops when the answer is proven",
    "exact": "the Pyomo model on HiGHS",
    "search": "our strongest heuristic: a memetic algorithm with compiled local search",
    "lns": "re-optimises parts of a solution with the MILP",
}


def load(target: str) -> Any:
    """The object at ``module:name``, below the package."""
    module, _, name = target.partition(":")
    return getattr(importlib.import_module(f"chainsched.{module}"), name)


@dataclass(frozen=True)
class Method:
    """A function of (instance, run), or of (instance, run, parameters)."""

    name: str
    target: str
    summary: str

    @property
    def function(self) -> Callable[..., None]:
        function: Callable[..., None] = load(self.target)
        return function

    @property
    def parameters_type(self) -> type[Parameters] | None:
        return get_type_hints(self.function).get("parameters")


@dataclass(frozen=True)
class Entry:
    """What the package does for one problem, besides its modules of the same name in each layer."""

    methods: tuple[Method, ...]
    model: str
    """Makes the whole exact model from an instance."""
    describe: str | None = None
    """Adds details to every result, given the instance, the run and the solution."""


def _general(problem: str, **elsewhere: str) -> tuple[Method, ...]:
    """The four methods of every problem, each a function of its own name."""
    usual = {"search": f"heuristics.{problem}.ours.search", **elsewhere}
    return tuple(
        Method(name, f"{usual.get(name, f'hybrid.{problem}')}:{name}", summary)
        for name, summary in GENERAL_METHODS.items()
    )


def _swarms(problem: str) -> tuple[Method, ...]:
    module = f"heuristics.{problem}.papers.swarms"
    return (
        Method("ga", f"{module}:ga", "paper B's genetic algorithm"),
        Method("pso", f"{module}:pso", "paper B's particle swarm"),
        Method("ga-pso", f"{module}:ga_pso", "paper B's hybrid: the swarm founds the GA"),
    )


ENTRIES = {
    "shop": Entry(
        (
            *_general("shop", exact="formulations.shop.models"),
            Method(
                "two-layer-ga", "heuristics.shop.papers.two_layer_ga:two_layer_ga", "paper A's GA"
            ),
            Method(
                "lpt-ga",
                "heuristics.shop.papers.lpt_ga:lpt_ga",
                "paper C's GA for hybrid flow shops",
            ),
            *_swarms("shop"),
            Method(
                "shifting-bottleneck",
                "heuristics.shop.papers.bottleneck:shifting_bottleneck",
                "Adams, Balas and Zawack's procedure for job shops",
            ),
        ),
        model="formulations.shop.models:whole_model",
    ),
    "suppliers": Entry(
        (
            *_general("suppliers"),
            Method(
                "rebalance",
                "heuristics.suppliers.papers.rebalance:rebalance",
                "paper A's loop: move jobs away from the slowest supplier",
            ),
        ),
        model="formulations.suppliers:whole_model",
        describe="heuristics.suppliers.ours.balance:describe",
    ),
    "customization": Entry(
        (
            *_general(
                "customization", exact="formulations.customization", search="hybrid.customization"
            ),
            *_swarms("customization"),
        ),
        model="formulations.customization:whole_model",
    ),
    "multiplant": Entry(
        (
            *_general("multiplant", exact="formulations.multiplant"),
            Method(
                "fuzzy-ga",
                "heuristics.multiplant.papers.fuzzy_ga:fuzzy_ga",
                "paper D's GA with fuzzy decisions",
            ),
        ),
        model="formulations.multiplant:whole_model",
    ),
    "negotiation": Entry(
        (
            *_general("negotiation"),
            Method(
                "sequential",
                "heuristics.negotiation.papers.baseline:sequential",
                "no negotiation: each side schedules for itself",
            ),
            *(
                Method(
                    name,
                    f"heuristics.negotiation.protocol.private:{name}",
                    f"{text}, by private quotes",
                )
                for name, text in (
                    ("estimate", "the distributor plans on estimated making times"),
                    ("coevolution", "paper E's competing populations"),
                    ("ga", "a genetic algorithm"),
                    ("pso", "a particle swarm"),
                    ("aco", "an ant colony"),
                )
            ),
        ),
        model="formulations.negotiation:whole_model",
        describe="heuristics.negotiation.papers.baseline:describe",
    ),
}


def problem_named(name: object) -> Problem[Any, Any]:
    if not isinstance(name, str) or name not in ENTRIES:
        raise InputError(unknown("problem", name, ENTRIES))
    problem: Problem[Any, Any] = load(f"problems.{name}:PROBLEM")
    return problem


def methods(problem: str) -> dict[str, Method]:
    """The methods for a problem, by name."""
    return {method.name: method for method in ENTRIES[problem_named(problem).name].methods}


def method_named(problem: str, name: str) -> Method:
    own = methods(problem)
    if name in own:
        return own[name]
    others = [key for key, entry in ENTRIES.items() if any(m.name == name for m in entry.methods)]
    if others:
        raise MethodError(
            f'the method "{name}" is for {" and ".join(others)} instances; '
            f"a {problem} instance takes {', '.join(own)}"
        )
    raise InputError(unknown("method", name, own))
