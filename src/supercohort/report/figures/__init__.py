"""The plots. Each takes a table that holds no record of a person."""
