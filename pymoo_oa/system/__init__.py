"""Files, processes and clusters, for studies and jobs alike. It knows nothing of pymoo."""
