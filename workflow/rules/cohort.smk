# From the user's files to a clean cohort.


if study.plan.example():

    rule example:
        """Write the synthetic NIH-AARP-style cohort."""
        input:
            unpack(study.inputs("example")),
        output:
            study.stored("example"),
            study.written("example"),
        log:
            study.log("example"),
        benchmark:
            study.benchmark("example")
        group:
            "prepare"
        conda:
            "../../envs/supercohort.yaml"
        threads: 1
        resources:
            mem_mb=memory("cohort"),
            runtime=runtime("cohort"),
        params:
            command=study.command("example"),
        shell:
            "{params.command:q} 2> {log:q}"


rule clean:
    """Read the files, exclude and count, standardise, and fix the model's terms."""
    input:
        unpack(study.inputs("clean")),
    output:
        study.stored("clean"),
    log:
        study.log("clean"),
    benchmark:
        study.benchmark("clean")
    group:
        "prepare"
    conda:
        "../../envs/supercohort.yaml"
    threads: 4
    resources:
        mem_mb=memory("clean"),
        runtime=runtime("clean"),
    params:
        command=study.command("clean"),
    shell:
        "{params.command:q} 2> {log:q}"


rule auxiliary:
    """Read the auxiliary variables apart, so that a new one repeats no cleaning or sampling."""
    input:
        unpack(study.inputs("auxiliary")),
    output:
        study.stored("auxiliary"),
    log:
        study.log("auxiliary"),
    benchmark:
        study.benchmark("auxiliary")
    group:
        "prepare"
    conda:
        "../../envs/supercohort.yaml"
    threads: 4
    resources:
        mem_mb=memory("clean"),
        runtime=runtime("clean"),
    params:
        command=study.command("auxiliary"),
    shell:
        "{params.command:q} 2> {log:q}"


rule check:
    """Refuse analyses and risk profiles that the data cannot support. The fits wait for this."""
    input:
        unpack(study.inputs("check")),
    output:
        study.stored("check"),
    log:
        study.log("check"),
    benchmark:
        study.benchmark("check")
    group:
        "prepare"
    conda:
        "../../envs/supercohort.yaml"
    threads: 1
    resources:
        mem_mb=memory("cohort"),
        runtime=runtime("cohort"),
    params:
        command=study.command("check"),
    shell:
        "{params.command:q} 2> {log:q}"
