"""Planning an experiment: which runs to make, and in what order."""
