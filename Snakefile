# Multiple imputation for a case-cohort study. See docs/workflow.md.
#     snakemake --cores all [--configfile study.yaml]

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/example.smk"
include: "workflow/rules/stages.smk"
include: "workflow/rules/results.smk"


localrules:
    all,


rule all:
    default_target: True
    input:
        rules.pool.output,
        rules.report.output,


onstart:
    check_flags()
    study.run.start()
    study.run.summarise_at_exit()


onsuccess:
    study.run.succeed()
