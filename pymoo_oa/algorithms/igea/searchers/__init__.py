"""The searchers, one file each. `base.py` has their interface."""
