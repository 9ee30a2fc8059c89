"""The papers' methods for suppliers, kept as published so that they can be cited as baselines."""
