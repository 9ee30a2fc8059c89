"""Our own search for customization."""
