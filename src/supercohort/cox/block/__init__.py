"""Many Cox fits at once, which share their covariates and differ in a marker and in weights.

Arrays here are people by markers, so that a sum over risk sets serves the whole block.
"""
