"""Heuristics for the negotiation problem."""
