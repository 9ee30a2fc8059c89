"""What the Numba kernels of every layer share: how they are compiled, and small helpers."""
