"""Job and flexible job shops: tabu search, with which the other kinds finish too."""
