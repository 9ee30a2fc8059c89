"""The papers' methods for multiplant, kept as published to serve as baselines."""
