"""Numerical methods on plain arrays. Nothing here knows of pymoo, budgets or problems."""
