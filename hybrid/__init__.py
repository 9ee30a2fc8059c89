"""Methods that need both a MILP and a heuristic."""
