"""What every problem and method shares: errors, budgets, the incumbent and the result."""
