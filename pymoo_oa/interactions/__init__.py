"""Which variables interact."""
