"""Which variables interact: probes, the analysis that drives them, and its report."""
