"""The papers' methods for shops, kept as published so that they can be cited as baselines."""
