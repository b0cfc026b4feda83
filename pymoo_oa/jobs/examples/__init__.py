"""The example jobs that `pymoo-oa template --job` writes."""
