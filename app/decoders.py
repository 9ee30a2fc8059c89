"""`decoder`: the compiled evaluator for an instance of any problem."""

from typing import Any

from chainsched import catalog
from chainsched.formats.reading import as_instance
from chainsched.heuristics.decoder import Decoder


def decoder(instance: Any) -> Decoder[Any]:
    """Maps permutations of ``range(decoder.length)`` to costs and to solutions."""
    instance = as_instance(instance)
    name = instance.problem
    built: Decoder[Any] = catalog.load(f"heuristics.{name}.decoder:{name.title()}Decoder")(instance)
    return built
