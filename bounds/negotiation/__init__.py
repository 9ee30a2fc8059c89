"""Bounds for negotiation."""
