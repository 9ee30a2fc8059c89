"""A solver that learns clauses over whole-number bounds (lazy clause generation)."""
