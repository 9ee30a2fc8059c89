"""Relaxes the capacity of machines and crews, so that each assembly is solved alone."""
