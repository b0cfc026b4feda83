"""Orthogonal arrays and the analysis of their trials. NumPy only."""
