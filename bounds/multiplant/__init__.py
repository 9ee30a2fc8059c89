"""Bounds for multiplant."""
