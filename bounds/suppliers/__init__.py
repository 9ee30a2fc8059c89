"""Bounds for suppliers."""
