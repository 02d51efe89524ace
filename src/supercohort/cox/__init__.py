"""Weighted Cox regression on arrays."""
