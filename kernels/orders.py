"""The insertion and swap moves on a sequence, inside kernels."""

from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined, unsigned


@inlined
def reorder(order: Array, source: int, target: int, swap: bool) -> None:
    """Move the item at ``source`` to ``target``. The same call with the two exchanged undoes it."""
    item = order[unsigned(source)]
    if swap:
        order[unsigned(source)] = order[unsigned(target)]
    elif source < target:
        for place in range(source, target):
            order[unsigned(place)] = order[unsigned(place + 1)]
    else:
        for place in range(source, target, -1):
            order[unsigned(place)] = order[unsigned(place - 1)]
    order[unsigned(target)] = item
