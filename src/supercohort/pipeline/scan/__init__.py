"""The scan: one fit for each marker."""
