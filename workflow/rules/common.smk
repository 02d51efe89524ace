# The study, and the names that the rules share.
#
# `keyed(job)` is where a job's result is stored for this config: work/<job>/<key>.npz. What goes
# into each key is in supercohort/workflow/plan.py, so a new input or parameter goes there too.
import os
import sys

from supercohort.config.plan import (
    direct_analyses,
    first_imputed,
    imputed_analyses,
    samplers,
    weighting,
)
from supercohort.errors import InputError
from supercohort.sampling.designs import DESIGNS
from supercohort.workflow.config import GROUP, passed_variables
from supercohort.workflow.flags import read_flags, refuse_conda
from supercohort.workflow.study import Study, as_json, threads_within_allocation


envvars:
    *passed_variables(),


# Without --configfile this reads config.yaml.
study = Study(config, workflow.configfiles)
settings, plan, keyed, script = study.settings, study.plan, study.keyed, study.script

OUTPUT = study.output
WORK, LOGS, BENCHMARKS = (f"{OUTPUT}/{name}" for name in ("work", "logs", "benchmarks"))
# The checksums of the data are in the keys, so its dates do not matter.
DATA = [ancient(local(path)) for path in study.data]
AUXILIARY = keyed("auxiliary", when="auxiliary" in plan.jobs())
SCANNED = keyed("scan_results", when=bool(settings.scan))
IMPUTED = imputed_analyses(settings)
# The libraries that jobs need. They run in the Python that starts the workflow.
ENVIRONMENT = "../../envs/supercohort.yaml"


wildcard_constraints:
    sampler="[a-z_]+",
    analysis="[a-z_]+",
    key="[0-9a-f]+",


def cores(wanted):
    return threads_within_allocation(wanted, lambda: workflow.cores)


def submission(name):
    """On a cluster. `supercohort run` puts all of a small study into one."""
    return os.environ.get(GROUP, name)


def by_influence(wildcards):
    return DESIGNS[wildcards.sampler].uses_influence


def on_full_model(wildcards):
    return weighting(settings, wildcards.sampler)[1]


def sample_of(analysis):
    return keyed(plan.sample(IMPUTED[analysis]))


def draws():
    """The submodel, if it guides a draw, and the supersamples."""
    for sampler in samplers(settings):
        if DESIGNS[sampler].uses_influence:
            yield keyed("submodel")
        yield keyed(f"supersample/{sampler}")


def from_rule(rule):
    """What a cell's job reads of that rule. A record that is made again comes out the same."""
    return lambda wildcards: ancient(study.paths(plan.job(wildcards.key).reads[rule]))


def check_flags():
    try:
        refuse_conda(read_flags(sys.argv[1:]))
    except InputError as error:
        sys.exit(f"Error: {error}")
