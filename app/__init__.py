"""Supply-chain production scheduling with checked answers and honest bounds.

Names are imported on first use, so that ``import chainsched`` and ``--help`` are instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from chainsched.core.display import Displayable

if TYPE_CHECKING:
    from chainsched.api.decoders import decoder
    from chainsched.api.generating import generate
    from chainsched.api.modelling import Model, model
    from chainsched.api.negotiating import negotiate
    from chainsched.api.plotting import plot
    from chainsched.api.rescheduling import reschedule
    from chainsched.api.solving import solve
    from chainsched.api.verifying import Verification, verify
    from chainsched.api.writing import write
    from chainsched.catalog import methods
    from chainsched.core.budget import Budget
    from chainsched.core.errors import (
        ChainschedError,
        InputError,
        MethodError,
        ModelTooLargeError,
        SolverError,
    )
    from chainsched.core.result import Result
    from chainsched.experiments.comparison import Comparison
    from chainsched.experiments.study import compare, open_study
    from chainsched.formats.reading import best_known, read
    from chainsched.formats.results import read_result
    from chainsched.planning.plan import Plan, plan
    from chainsched.problems.customization import Customization
    from chainsched.problems.multiplant import Multiplant
    from chainsched.problems.negotiation import Negotiation
    from chainsched.problems.shop import Shop
    from chainsched.problems.suppliers import Suppliers

__version__ = "0.1.0"

_EXPORTS = {
    "catalog": ("methods",),
    "core.budget": ("Budget",),
    "core.errors": (
        "ChainschedError",
        "InputError",
        "MethodError",
        "ModelTooLargeError",
        "SolverError",
    ),
    "core.result": ("Result",),
    "experiments.comparison": ("Comparison",),
    "experiments.study": ("compare", "open_study"),
    "formats.reading": ("best_known", "read"),
    "api.modelling": ("Model", "model"),
    "api.plotting": ("plot",),
    "formats.results": ("read_result",),
    "api.decoders": ("decoder",),
    "api.generating": ("generate",),
    "api.negotiating": ("negotiate",),
    "planning.plan": ("Plan", "plan"),
    "problems.customization": ("Customization",),
    "problems.multiplant": ("Multiplant",),
    "problems.negotiation": ("Negotiation",),
    "problems.shop": ("Shop",),
    "problems.suppliers": ("Suppliers",),
    "api.rescheduling": ("reschedule",),
    "api.solving": ("solve",),
    "api.verifying": ("Verification", "verify"),
    "api.writing": ("write",),
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = [
    "Budget",
    "ChainschedError",
    "Comparison",
    "Customization",
    "InputError",
    "MethodError",
    "Model",
    "ModelTooLargeError",
    "Multiplant",
    "Negotiation",
    "Plan",
    "Result",
    "Shop",
    "SolverError",
    "Suppliers",
    "Verification",
    "best_known",
    "compare",
    "decoder",
    "generate",
    "methods",
    "model",
    "negotiate",
    "open_study",
    "plan",
    "plot",
    "read",
    "read_result",
    "reschedule",
    "solve",
    "verify",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'chainsched' has no attribute '{name}'")
    return getattr(importlib.import_module(f"chainsched.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)


Displayable.renderers.append(
    lambda item: importlib.import_module("chainsched.reports.notebook").render(item)
)
