"""Orthogonal arrays, and the planning and analysis of an experiment."""
