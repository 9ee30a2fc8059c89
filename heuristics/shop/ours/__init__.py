"""Our own search, with a subpackage for each kind of shop."""
