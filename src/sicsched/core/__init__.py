"""What every problem family shares: errors, validation, budgets, methods, results and compilation."""
