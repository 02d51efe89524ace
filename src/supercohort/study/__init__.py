"""A study from its config to its findings: opening the data, analysing each cell, and the files."""
