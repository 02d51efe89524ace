"""A nested case-control sample: its sets, their matching, and the chance of being a control."""
