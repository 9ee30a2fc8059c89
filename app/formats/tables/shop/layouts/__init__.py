"""The layouts in which people keep a shop's times, and how each is told from the others."""
