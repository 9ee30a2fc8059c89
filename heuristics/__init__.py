"""DEAP algorithms and the Numba kernels they call."""
