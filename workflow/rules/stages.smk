# The stages of the analysis, in their order. Any study has these rules, and a single model is a study
# of one cell. supercohort/workflow/plan.py says what each task reads, and the script of the rule's
# name in supercohort/jobs computes it. A job is a batch of tasks, and stores them in one file.

STAGES = (
    # From the user's files to a clean cohort for each outcome and model.
    "read",  # every column once, if several cells share them
    "clean",  # exclude and count, standardise, and fix the model's terms
    "check",  # refuse what the data cannot support, before the fits
    "auxiliary",  # the further predictors of the imputation
    # From each cell's cohort to its weighted sample.
    "submodel",  # fit the low-cost terms to everyone, for their influence values
    "predict",  # everyone's influence on the full model, for raking
    "supersample",  # draw the people to impute
    "calibrate",  # weight the cases, the subcohort and the supersample
    "gather",  # add the sample's auxiliary values
    # The fits.
    "efficient",  # the weighted estimates against which the lead is checked
    "direct",  # any other analysis that imputes nothing
    "markers",  # read a scan's markers into blocks
    "scan_cohort",  # give the scan each cell's people
    "impute",  # the chains, each with its Cox fit
    "scan",  # fit each block of markers
    # What each cell found.
    "scan_results",  # join the blocks
    "cell",  # Rubin's rules, the tests and the checks
)
BEFORE_FITS = STAGES[: STAGES.index("efficient")]

for stage in STAGES:

    rule:
        name:
            stage
        input:
            data=DATA if stage in study.file_readers else [],
            records=inputs_of(stage),
        output:
            records=f"{WORK}/{stage}/{study.batch_name(stage)}.npz",
        log:
            local(f"{LOGS}/{stage}/{study.batch_name(stage)}.log"),
        benchmark:
            f"{BENCHMARKS}/{stage}/{study.batch_name(stage)}.tsv"
        wildcard_constraints:
            batch=study.batch_pattern(stage),
        # A mistake should show early, and the chains wait for all that precedes them.
        priority: 3 if stage == "check" else 2 if stage in BEFORE_FITS else 0
        group:
            study.submission(stage, STAGES)
        conda:
            ENVIRONMENT
        threads: cores(4 if stage == study.file_readers[0] else 1)
        resources:
            **study.resources(stage),
        params:
            script=script(stage),
            tasks=study.tasks(stage),
        shell:
            "{params.script:q} --data {input.data:q} --inputs {input.records:q}"
            " --tasks {params.tasks:q} --output {output.records:q} 2> {log:q}"
