"""The papers' methods for suppliers, kept as published to serve as baselines."""
