"""The report of a study of several outcomes, models, subgroups and lags."""
