"""Prices on the open time of machines and crews, with each assembly solved alone."""
