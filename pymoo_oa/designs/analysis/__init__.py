"""Analysing an experiment: its model, its tests and its best setting."""
