"""The papers' methods for shops, kept as published to serve as baselines."""
