"""Naming, running, storing and scoring the runs of a study."""
