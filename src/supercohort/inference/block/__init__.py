"""The estimators of a scan, for a block of markers. Arrays are people by markers."""
