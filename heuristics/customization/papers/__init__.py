"""The papers' methods for customization, kept as published to serve as baselines."""
