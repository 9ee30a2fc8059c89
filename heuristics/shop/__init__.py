"""Heuristics for the shop problem."""
