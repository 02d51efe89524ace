"""The analyses that a config can name: one file for each, and one line in `registry.py`."""
