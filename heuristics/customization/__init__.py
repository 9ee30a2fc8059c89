"""Heuristics for the customization problem."""
