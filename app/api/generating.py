"""`generate`: a seeded random instance of any problem."""

from typing import Any

import numpy as np

from chainsched.api.solving import parse_parameters, require_whole
from chainsched.problems.registry import problem_named


def generate(problem: str, seed: int = 0, **sizes: Any) -> Any:
    """A random instance. ``chainsched generate PROBLEM --help`` lists the sizes."""
    definition = problem_named(problem)
    parsed = parse_parameters(definition.sizes_type, sizes, f"the {problem} generator")
    rng = np.random.default_rng(require_whole(seed, "the seed", 0, 2**63 - 1))
    instance = definition.generate(parsed, rng)
    return instance.model_copy(update={"name": f"{instance.name}-seed{seed}"})
