"""One script for each rule. Its `run` computes one record, and a job may call it many times."""
