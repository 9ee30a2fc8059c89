"""A binary min-heap of integers inside kernels. A key's low bits can carry an index."""

from chainsched.core.numbers import Array
from chainsched.kernels.jit import inlined


@inlined
def push(heap: Array, size: int, key: int) -> int:
    """Add a key and return the new size."""
    place = size
    while place > 0 and heap[(place - 1) >> 1] > key:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = key
    return size + 1


@inlined
def replace_top(heap: Array, size: int, key: int) -> None:
    place, child = 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = key


@inlined
def pop(heap: Array, size: int) -> int:
    """Remove the least key, which is ``heap[0]``, and return the new size."""
    replace_top(heap, size - 1, heap[size - 1])
    return size - 1
