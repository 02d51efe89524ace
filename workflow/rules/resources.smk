# What each job asks of a cluster, and which jobs share a submission. Needs `settings`.
from supercohort.stages.cluster import JobSizes, keep_to_allocation

keep_to_allocation(workflow)
job_sizes = JobSizes(settings, workflow)
memory = job_sizes.memory
runtime = job_sizes.runtime
chain_batch = job_sizes.chain_batch
