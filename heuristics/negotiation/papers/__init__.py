"""The papers' methods for negotiation, kept as published to serve as baselines."""
