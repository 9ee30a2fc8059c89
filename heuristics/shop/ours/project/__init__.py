"""The search for projects: shops whose operations need crews but no machine."""
