"""Searching by models of all that has been evaluated, for when evaluations are few."""
