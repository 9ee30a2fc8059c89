"""Our own search for suppliers."""
