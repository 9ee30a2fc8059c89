"""Capacity relaxed by resource and time bucket, where the cost is a sum over orders."""
