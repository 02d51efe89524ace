# From the user's files to a clean cohort.


rule clean:
    """Read the files, exclude and count, standardise, and fix the model's terms."""
    input:
        data=DATA,
    output:
        record=keyed("clean"),
    log:
        local(f"{LOGS}/clean.log"),
    benchmark:
        f"{BENCHMARKS}/clean.tsv"
    group:
        submission("prepare")
    conda:
        ENVIRONMENT
    threads: cores(4)
    resources:
        **study.resources("clean"),
    params:
        script=script("clean"),
        checksums=as_json(plan.data.checksums),
        settings=as_json(plan.cleaning(with_auxiliary=False)),
    shell:
        "{params.script:q} --data {input.data:q} --checksums {params.checksums:q}"
        " --settings {params.settings:q} --output {output.record:q} 2> {log:q}"


rule auxiliary:
    """Read the auxiliary variables apart, so that a new one repeats no cleaning or sampling."""
    input:
        data=DATA,
        cleaned=keyed("clean"),
    output:
        record=keyed("auxiliary"),
    log:
        local(f"{LOGS}/auxiliary.log"),
    benchmark:
        f"{BENCHMARKS}/auxiliary.tsv"
    priority: 2
    group:
        submission("prepare")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("clean"),
    params:
        script=script("auxiliary"),
        checksums=as_json(plan.data.checksums),
        settings=as_json(plan.cleaning(with_auxiliary=True)),
    shell:
        "{params.script:q} --data {input.data:q} --cleaned {input.cleaned:q}"
        " --checksums {params.checksums:q} --settings {params.settings:q}"
        " --output {output.record:q} 2> {log:q}"


rule check:
    """Refuse analyses and risk profiles that the data cannot support. It goes before the fits."""
    input:
        cleaned=keyed("clean"),
    output:
        record=keyed("check"),
    log:
        local(f"{LOGS}/check.log"),
    benchmark:
        f"{BENCHMARKS}/check.tsv"
    priority: 3
    group:
        submission("prepare")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("cohort"),
    params:
        script=script("check"),
        analyses=sorted(direct_analyses(settings)),
        risk=as_json(plan.risk),
    shell:
        "{params.script:q} --cleaned {input.cleaned:q} --analyses {params.analyses:q}"
        " --risk {params.risk:q} --output {output.record:q} 2> {log:q}"
