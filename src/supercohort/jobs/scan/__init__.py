"""The scripts of the rules in scan.smk."""
