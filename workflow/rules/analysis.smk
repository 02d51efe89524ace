# The fits: the chains, and one job for each analysis without imputation.


rule impute:
    """Impute data sets and fit the Cox model to each: one long chain, or a few short ones."""
    input:
        # A sample that is made again comes out the same.
        sample=lambda wildcards: ancient(sample_of(wildcards.analysis)),
    output:
        record=f"{WORK}/impute/{{analysis}}/{{key}}/{{first}}-{{last}}.npz",
    log:
        local(f"{LOGS}/impute/{{analysis}}/{{key}}/{{first}}-{{last}}.log"),
    benchmark:
        f"{BENCHMARKS}/impute/{{analysis}}/{{key}}/{{first}}-{{last}}.tsv"
    wildcard_constraints:
        key=study.chain_keys(),
        first="[1-9][0-9]*",
        last="[1-9][0-9]*",
    group:
        submission("chains_{analysis}")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("impute"),
    params:
        script=script("impute"),
        options=as_json(lambda wildcards: plan.options(wildcards.analysis)),
        seed=settings.seed,
    shell:
        "{params.script:q} --sample {input.sample:q} --analysis {wildcards.analysis}"
        " --first {wildcards.first} --last {wildcards.last} --options {params.options:q}"
        " --seed {params.seed:q} --output {output.record:q} 2> {log:q}"


rule direct:
    """Fit a case-cohort, stabilised, raking or full-cohort estimator."""
    input:
        cleaned=keyed("clean"),
        predicted=keyed("predict", when=lambda wildcards: wildcards.analysis == "raking"),
    output:
        record=f"{WORK}/direct/{{analysis}}/{{key}}.npz",
    log:
        local(f"{LOGS}/direct/{{analysis}}/{{key}}.log"),
    benchmark:
        f"{BENCHMARKS}/direct/{{analysis}}/{{key}}.tsv"
    group:
        submission("prepare")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("cohort"),
    params:
        script=script("direct"),
        ties=settings.model.ties,
    shell:
        "{params.script:q} --cleaned {input.cleaned:q} --predicted {input.predicted:q}"
        " --analysis {wildcards.analysis} --ties {params.ties:q}"
        " --output {output.record:q} 2> {log:q}"


rule efficient:
    """Fit the efficient, tempered and augmented estimators, against which the lead is checked."""
    input:
        cleaned=keyed("clean"),
        auxiliary=AUXILIARY,
    output:
        record=keyed("efficient"),
    log:
        local(f"{LOGS}/efficient.log"),
    benchmark:
        f"{BENCHMARKS}/efficient.tsv"
    priority: 1
    group:
        submission("prepare")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("efficient"),
    params:
        script=script("efficient"),
        ties=settings.model.ties,
    shell:
        "{params.script:q} --cleaned {input.cleaned:q} --auxiliary {input.auxiliary:q}"
        " --ties {params.ties:q} --output {output.record:q} 2> {log:q}"
