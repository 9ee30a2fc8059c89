"""The disjunctive model of a shop, or of a window of its schedule."""
