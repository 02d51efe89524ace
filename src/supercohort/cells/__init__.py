"""A study of several outcomes, models, subgroups and lags. A cell is one combination."""
