"""The markers of a scan: too many to read at once, or to spread over the whole cohort's rows."""
