"""The searches that fit models to the evaluations so far, for when evaluations are few."""
