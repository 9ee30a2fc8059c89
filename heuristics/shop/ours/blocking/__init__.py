"""The search for blocking job shops, which inserts jobs at their best places."""
