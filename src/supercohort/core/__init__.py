"""Arrays and frozen records that every layer shares. NumPy only."""
