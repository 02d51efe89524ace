# From the fits to the tables and the report, the only files with fixed names.


rule pool:
    """Bring the cells' findings together, test across subgroups, and write the tables."""
    input:
        data=DATA,
        records=inputs_of("pool"),
        # Snakemake asks no more about the jobs that follow one which it must repeat, as after a
        # kill. So every job leads here directly, or a run could end without its results.
        earlier=study.stored_work(),
        stamp=local(study.stamps["pool"]),
    output:
        record=f"{WORK}/pool/{study.batch_name('pool')}.npz",
        estimates=report(f"{OUTPUT}/estimates.csv", category="Results"),
        others=[f"{OUTPUT}/{name}" for name in study.tables[1:]],
    log:
        local(f"{LOGS}/pool.log"),
    benchmark:
        f"{BENCHMARKS}/pool.tsv"
    group:
        study.submission("pool", STAGES)
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("pool"),
    params:
        script=script("pool"),
        tasks=study.tasks("pool"),
    shell:
        "{params.script:q} --data {input.data:q} --inputs {input.records:q} --tasks {params.tasks:q}"
        " --estimates {output.estimates:q} --output {output.record:q} 2> {log:q}"


rule report:
    """Write the self-contained page, with its figures and tables as files and as a workbook."""
    input:
        records=inputs_of("report"),
        stamp=local(study.stamps["report"]),
    output:
        record=f"{WORK}/report/{study.batch_name('report')}.npz",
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
        study.submission("pool", STAGES)
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("report"),
    params:
        script=script("report"),
        tasks=study.tasks("report"),
    shell:
        "{params.script:q} --inputs {input.records:q} --tasks {params.tasks:q}"
        " --page {output.page:q} --output {output.record:q} 2> {log:q}"
