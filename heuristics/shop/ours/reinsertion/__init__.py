"""The search for any mix of rules, which takes whole jobs out and inserts them again."""
