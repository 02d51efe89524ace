# Multiple imputation for a case-cohort study. See docs/workflow.md.
#     snakemake --cores all [--configfile study.yaml]

from snakemake.utils import min_version

from supercohort.stages.dag.study import Study

min_version("9.27")

# Without --configfile this reads config.yaml. supercohort.stages.dag.plan says what each job reads.
study = Study(workflow, config)
settings = study.settings


include: "workflow/rules/resources.smk"
include: "workflow/rules/cohort.smk"
include: "workflow/rules/sampling.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/results.smk"


localrules:
    all,


rule all:
    default_target: True
    input:
        study.stored("pool"),
        study.stored("report"),


onstart:
    study.run.start()


onsuccess:
    study.run.succeed()
