"""Instances, solutions, checkers, simple bounds and generators. No solver lives here."""
