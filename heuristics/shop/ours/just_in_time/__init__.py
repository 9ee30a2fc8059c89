"""Shops in which ending early costs: machine orders are searched, and each is timed optimally."""
