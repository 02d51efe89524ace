# The study, and the names that the rules share.
import sys

from supercohort.errors import InputError
from supercohort.workflow.config import passed_variables
from supercohort.workflow.flags import read_flags, refuse_conda
from supercohort.workflow.study import WorkflowStudy, script, threads_within_allocation


envvars:
    *passed_variables(),


try:
    FLAGS = read_flags(sys.argv[1:])
except InputError as error:
    sys.exit(f"Error: {error}")
# Without --configfile this reads config.yaml.
study = WorkflowStudy(config, workflow.configfiles)

OUTPUT = study.output
WORK, LOGS, BENCHMARKS = (f"{OUTPUT}/{name}" for name in ("work", "logs", "benchmarks"))
# The checksums of the data are in the keys, so its dates do not matter.
DATA = [ancient(local(path)) for path in study.data]
# The libraries that jobs need. They run in the Python that starts the workflow.
ENVIRONMENT = "../../envs/supercohort.yaml"


def cores(wanted):
    return threads_within_allocation(wanted, lambda: workflow.cores)


def inputs_of(stage):
    """The files of the records that a job reads.

    A record that is made again comes out the same, so its date repeats no costly job. Only the
    findings and the results follow it. But Snakemake would overlook a second forced rule behind an
    ancient file, so with several, everything follows.
    """
    follows = stage in ("scan_results", "cell", "pool", "report")
    return lambda wildcards: [
        path if len(FLAGS.forcerun) > 1 or (follows and rule != "read") else ancient(path)
        for rule, path in study.inputs(stage, wildcards)
    ]


def check_flags():
    try:
        refuse_conda(FLAGS)
    except InputError as error:
        sys.exit(f"Error: {error}")
