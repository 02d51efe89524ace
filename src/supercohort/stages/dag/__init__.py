"""What the Snakefile calls: the jobs of a study, and the start and end of a run."""
