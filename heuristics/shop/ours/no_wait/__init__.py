"""The search for no-wait job shops, in which each job moves as one rigid piece."""
