"""Hybrid flow shops: job orders, then sweeps."""
