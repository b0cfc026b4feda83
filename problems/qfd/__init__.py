"""Fuzzy quality function deployment."""
