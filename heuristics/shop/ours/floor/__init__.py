"""One engine for every combination of the shop floor's features."""
