"""`decoder`: the compiled evaluator for an instance of any problem."""

from typing import Any

from chainsched import catalog
from chainsched.api.counting import CountedDecoder, current_tally
from chainsched.formats.reading import as_instance
from chainsched.heuristics.decoder import Decoder
from chainsched.problems.registry import problem_named


def decoder(instance: Any) -> Decoder[Any]:
    """Maps permutations of ``range(decoder.length)`` to costs and to solutions."""
    instance = as_instance(instance)
    indexed = problem_named(instance.problem).index(instance)
    uncounted, tally = catalog.entry_of(instance.problem).decoder(indexed), current_tally.get()
    return uncounted if tally is None else CountedDecoder(uncounted, instance, tally)
