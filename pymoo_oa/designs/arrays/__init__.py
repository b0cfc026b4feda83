"""Orthogonal arrays: how they are built, and the means that they give."""
