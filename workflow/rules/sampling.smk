# From the cohort to a weighted sample, one for each supersampling method in use.


rule submodel:
    """Fit the low-cost terms to the whole cohort, for everyone's influence values."""
    input:
        unpack(study.inputs("submodel")),
    output:
        study.stored("submodel"),
    log:
        study.log("submodel"),
    benchmark:
        study.benchmark("submodel")
    group:
        "prepare"
    conda:
        "../../envs/supercohort.yaml"
    threads: 1
    resources:
        mem_mb=memory("cohort"),
        runtime=runtime("cohort"),
    params:
        command=study.command("submodel"),
    shell:
        "{params.command:q} 2> {log:q}"


rule predict:
    """Predict everyone's influence on the full model, for raking."""
    input:
        unpack(study.inputs("predict")),
    output:
        study.stored("predict"),
    log:
        study.log("predict"),
    benchmark:
        study.benchmark("predict")
    group:
        "prepare"
    conda:
        "../../envs/supercohort.yaml"
    threads: 1
    resources:
        mem_mb=memory("cohort"),
        runtime=runtime("cohort"),
    params:
        command=study.command("predict"),
    shell:
        "{params.command:q} 2> {log:q}"


rule supersample:
    """Draw the people to impute, in all strata."""
    input:
        unpack(study.inputs("supersample/{sampler}")),
    output:
        study.stored("supersample/{sampler}"),
    log:
        study.log("supersample/{sampler}"),
    benchmark:
        study.benchmark("supersample/{sampler}")
    group:
        "prepare"
    conda:
        "../../envs/supercohort.yaml"
    threads: 1
    resources:
        mem_mb=memory("cohort"),
        runtime=runtime("cohort"),
    params:
        command=study.command("supersample/{sampler}"),
    shell:
        "{params.command:q} 2> {log:q}"


rule calibrate:
    """Weight the cases, the subcohort and the supersample."""
    input:
        unpack(study.inputs("calibrate/{sampler}")),
    output:
        study.stored("calibrate/{sampler}"),
    log:
        study.log("calibrate/{sampler}"),
    benchmark:
        study.benchmark("calibrate/{sampler}")
    group:
        "prepare"
    conda:
        "../../envs/supercohort.yaml"
    threads: 1
    resources:
        mem_mb=memory("cohort"),
        runtime=runtime("cohort"),
    params:
        command=study.command("calibrate/{sampler}"),
    shell:
        "{params.command:q} 2> {log:q}"


rule gather:
    """Add the sample's auxiliary values, so that a chain loads nothing larger."""
    input:
        unpack(study.inputs("gather/{sampler}")),
    output:
        study.stored("gather/{sampler}"),
    log:
        study.log("gather/{sampler}"),
    benchmark:
        study.benchmark("gather/{sampler}")
    group:
        "prepare"
    conda:
        "../../envs/supercohort.yaml"
    threads: 1
    resources:
        mem_mb=memory("cohort"),
        runtime=runtime("cohort"),
    params:
        command=study.command("gather/{sampler}"),
    shell:
        "{params.command:q} 2> {log:q}"
