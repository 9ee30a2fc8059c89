"""The exact model of the shop floor, one named piece for each feature."""
