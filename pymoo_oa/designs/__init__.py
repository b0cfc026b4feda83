"""Orthogonal arrays, and the analysis of an experiment."""
