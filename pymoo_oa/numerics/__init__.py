"""Arrays in, arrays out. Nothing here knows of pymoo, budgets or problems."""
