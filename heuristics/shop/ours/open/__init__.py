"""Open shops: dense schedules."""
