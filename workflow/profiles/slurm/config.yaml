# Run on a Slurm cluster: supercohort run study.yaml --profile slurm. See docs/workflow.md.
executor: slurm
jobs: 100
# Cores for each submission. With one, the jobs of a group run in turn and queue sooner.
cores: 1
local-cores: 1
# Each retry asks for twice the memory and time.
retries: 2
# A shared file system may show a new file late.
latency-wait: 60
# A batch's command is long, and a script spares it a round of shell quoting.
slurm-pass-command-as-script: true
slurm-init-seconds-before-status-checks: 5
