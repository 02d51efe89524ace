"""From a user's files to a clean cohort: reading, cleaning and model terms."""
