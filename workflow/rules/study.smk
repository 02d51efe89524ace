# A study of several outcomes, models, subgroups and lags, in the place of the other rule files.
#
# A cell is one combination. Its jobs are known by their keys, and cells share the jobs whose keys
# are equal. What goes into each key is in supercohort/workflow/cell_plan.py.

SETTINGS = as_json(settings.model_dump(mode="json", exclude_defaults=True))
CELL = as_json(lambda wildcards: vars(plan.job(wildcards.key).cell))


rule read:
    """Read every column that any cell uses, once."""
    input:
        data=DATA,
    output:
        record=keyed("read"),
    log:
        local(f"{LOGS}/read.log"),
    benchmark:
        f"{BENCHMARKS}/read.tsv"
    group:
        submission("prepare")
    conda:
        ENVIRONMENT
    threads: cores(4)
    resources:
        **study.resources("clean"),
    params:
        script=script("study.read"),
        settings=SETTINGS,
        checksums=as_json(plan.data.checksums),
    shell:
        "{params.script:q} --data {input.data:q} --checksums {params.checksums:q}"
        " --settings {params.settings:q} --output {output.record:q} 2> {log:q}"


rule clean:
    """Exclude, standardise and fix the terms of one outcome and model, for all its cells."""
    input:
        read=from_rule("read"),
    output:
        record=f"{WORK}/clean/{{key}}.npz",
    log:
        local(f"{LOGS}/clean/{{key}}.log"),
    benchmark:
        f"{BENCHMARKS}/clean/{{key}}.tsv"
    wildcard_constraints:
        key=plan.unspared("clean"),
    group:
        submission("prepare")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("clean"),
    params:
        script=script("study.clean"),
        settings=SETTINGS,
        cell=CELL,
    shell:
        "{params.script:q} --read {input.read:q} --cell {params.cell:q}"
        " --settings {params.settings:q} --output {output.record:q} 2> {log:q}"


rule supersample:
    """Fit a cell's low-cost terms, and draw the people to impute."""
    input:
        read=from_rule("read"),
        cleaned=from_rule("clean"),
    output:
        record=f"{WORK}/supersample/{{sampler}}/{{key}}.npz",
    log:
        local(f"{LOGS}/supersample/{{sampler}}/{{key}}.log"),
    benchmark:
        f"{BENCHMARKS}/supersample/{{sampler}}/{{key}}.tsv"
    wildcard_constraints:
        key=plan.unspared("supersample"),
    group:
        submission("draws")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("cohort"),
    params:
        script=script("study.supersample"),
        settings=SETTINGS,
        cell=CELL,
    shell:
        "{params.script:q} --read {input.read:q} --cleaned {input.cleaned:q}"
        " --method {wildcards.sampler} --cell {params.cell:q} --settings {params.settings:q}"
        " --output {output.record:q} 2> {log:q}"


rule impute:
    """Weight a cell's sample, impute data sets, and fit the cell's model to each."""
    input:
        read=from_rule("read"),
        cleaned=from_rule("clean"),
        drawn=from_rule("supersample"),
    output:
        record=f"{WORK}/impute/{{analysis}}/{{key}}/{{first}}-{{last}}.npz",
    log:
        local(f"{LOGS}/impute/{{analysis}}/{{key}}/{{first}}-{{last}}.log"),
    benchmark:
        f"{BENCHMARKS}/impute/{{analysis}}/{{key}}/{{first}}-{{last}}.tsv"
    wildcard_constraints:
        key=plan.unspared("impute"),
        first="[1-9][0-9]*",
        last="[1-9][0-9]*",
    group:
        submission("chains")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("impute"),
    params:
        script=script("study.impute"),
        settings=SETTINGS,
        cell=CELL,
    shell:
        "{params.script:q} --read {input.read:q} --cleaned {input.cleaned:q}"
        " --drawn {input.drawn:q} --analysis {wildcards.analysis} --first {wildcards.first}"
        " --last {wildcards.last} --cell {params.cell:q} --settings {params.settings:q}"
        " --output {output.record:q} 2> {log:q}"


rule cell:
    """Fit the analyses without imputation, pool the chains, and run the tests and the checks."""
    input:
        read=from_rule("read"),
        cleaned=from_rule("clean"),
        draws=from_rule("supersample"),
        chains=from_rule("impute"),
    output:
        record=f"{WORK}/cell/{{key}}.npz",
    log:
        local(f"{LOGS}/cell/{{key}}.log"),
    benchmark:
        f"{BENCHMARKS}/cell/{{key}}.tsv"
    wildcard_constraints:
        key=plan.unspared("cell"),
    group:
        submission("cells")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("pool"),
    params:
        script=script("study.cell"),
        settings=SETTINGS,
        cell=CELL,
    shell:
        "{params.script:q} --read {input.read:q} --cleaned {input.cleaned:q}"
        " --draws {input.draws:q} --chains {input.chains:q} --cell {params.cell:q}"
        " --settings {params.settings:q} --output {output.record:q} 2> {log:q}"


rule pool:
    """Test across the subgroups, and write the tables of all the cells."""
    input:
        data=DATA,
        read=keyed("read"),
        cells=study.paths(plan.findings),
        scanned=SCANNED,
        stamp=local(study.stamps["pool"]),
    output:
        record=keyed("pool"),
        estimates=report(f"{OUTPUT}/estimates.csv", category="Results"),
        others=[f"{OUTPUT}/{name}" for name in study.tables if name != "estimates.csv"],
    log:
        local(f"{LOGS}/pool.log"),
    benchmark:
        f"{BENCHMARKS}/pool.tsv"
    group:
        submission("finish")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("pool"),
    params:
        script=script("study.pool"),
        settings=SETTINGS,
        checksums=as_json(plan.data.checksums),
    shell:
        "{params.script:q} --data {input.data:q} --read {input.read:q} --cells {input.cells:q}"
        " --checksums {params.checksums:q} --settings {params.settings:q}"
        " --scanned {input.scanned:q} --estimates {output.estimates:q}"
        " --output {output.record:q} 2> {log:q}"


rule report:
    """Write the self-contained page, with its figures and tables as files and as a workbook."""
    input:
        pooled=keyed("pool"),
        cells=study.paths(plan.findings),
        cleaned=study.paths(plan.cleaned.values()),
        scanned=SCANNED,
        stamp=local(study.stamps["report"]),
    output:
        record=keyed("report"),
        page=report(f"{OUTPUT}/report.html", category="Results"),
        workbook=report(f"{OUTPUT}/tables.xlsx", category="Results"),
        # Updated, since Snakemake would otherwise delete them with any file of the user's.
        figures=report(
            update(directory(f"{OUTPUT}/figures")), patterns=["{name}.svg"], category="Figures"
        ),
        tables=report(
            update(directory(f"{OUTPUT}/tables")), patterns=["{name}.csv"], category="Tables"
        ),
    log:
        local(f"{LOGS}/report.log"),
    benchmark:
        f"{BENCHMARKS}/report.tsv"
    group:
        submission("finish")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("report"),
    params:
        script=script("study.report"),
        settings=SETTINGS,
        synthetic=as_json(plan.data.is_synthetic),
    shell:
        "{params.script:q} --pooled {input.pooled:q} --cells {input.cells:q}"
        " --cleaned {input.cleaned:q} --settings {params.settings:q}"
        " --scanned {input.scanned:q} --synthetic {params.synthetic:q} --page {output.page:q}"
        " --output {output.record:q} 2> {log:q}"
