"""Heuristics for the multiplant problem."""
