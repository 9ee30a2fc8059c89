"""What the tests share: known cases, tiny random instances, and optima by enumeration."""
