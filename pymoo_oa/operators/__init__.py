"""Crossovers, selection and mutation."""
