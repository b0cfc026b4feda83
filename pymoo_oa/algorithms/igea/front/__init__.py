"""IGEA with several objectives: the searches for a Pareto front, and whose turn it is."""
