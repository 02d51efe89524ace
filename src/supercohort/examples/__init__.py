"""The example cohorts and their configs."""
