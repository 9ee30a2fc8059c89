"""Bounds for customization."""
