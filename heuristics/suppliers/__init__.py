"""Heuristics for the suppliers problem."""
