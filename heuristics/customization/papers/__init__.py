"""The papers' methods for customization, kept as published so that they can be cited as baselines."""
