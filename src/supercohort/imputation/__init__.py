"""Chains of MICE and SMC-FCS, on arrays."""
