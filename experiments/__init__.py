"""Studies that compare algorithms."""
