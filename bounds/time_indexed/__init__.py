"""Prices on each resource at each moment, for problems whose cost is a sum over orders."""
