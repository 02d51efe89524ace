"""Case-cohort estimators, variances, pooling and tests, on arrays."""
