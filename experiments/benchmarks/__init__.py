"""The parts of `pymoo-oa benchmark`: ratios to a peer in the same run."""
