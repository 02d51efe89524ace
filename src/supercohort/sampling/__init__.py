"""Subcohorts, inclusion probabilities, the cube method and raking, on arrays."""
