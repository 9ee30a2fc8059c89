"""Pyomo models, and the one runner that solves them with HiGHS."""
