"""Our own search for multiplant."""
