"""Shops with due dates, set-ups, calendars, assemblies, crews or work in progress."""
