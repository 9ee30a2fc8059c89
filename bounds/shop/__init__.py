"""Bounds for shops."""
