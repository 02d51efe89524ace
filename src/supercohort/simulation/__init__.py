"""Simulation studies of the method, on generated or real cohorts."""
