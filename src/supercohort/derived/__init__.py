"""The tables that are computed from the fits: one file for each, and one line in `registry.py`."""
