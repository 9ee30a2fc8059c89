"""Our own search for negotiation."""
