"""Covariate models, one file for each kind of variable."""
