"""The papers' methods for negotiation, kept as published so that they can be cited as baselines."""
