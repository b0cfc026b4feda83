"""The parts of `pymoo-oa benchmark`. Each measures against a peer in the same run."""
