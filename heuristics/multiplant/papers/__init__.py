"""The papers' methods for multiplant, kept as published so that they can be cited as baselines."""
