"""The scripts of the rules in study.smk. `settings` are the whole study's, and `cell` picks one."""
