# From the fits to the tables and the report, the only files with fixed names.

FIRST = first_imputed(settings)


rule pool:
    """Combine the chains by Rubin's rules, run the checks, and write the tables."""
    input:
        data=DATA,
        cleaned=keyed("clean"),
        auxiliary=AUXILIARY,
        checked=keyed("check"),
        draws=list(dict.fromkeys(draws())),
        samples=[keyed(plan.sample(sampler)) for sampler in samplers(settings)],
        chains=study.chains(*IMPUTED),
        direct=[keyed(f"direct/{name}") for name in direct_analyses(settings)],
        efficient=keyed("efficient"),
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
        script=script("pool"),
        checksums=as_json(plan.data.checksums),
        settings=as_json(settings.model_dump(mode="json", exclude_defaults=True)),
    shell:
        "{params.script:q} --data {input.data:q} --cleaned {input.cleaned:q}"
        " --auxiliary {input.auxiliary:q} --draws {input.draws:q} --samples {input.samples:q}"
        " --chains {input.chains:q} --direct {input.direct:q} --efficient {input.efficient:q}"
        " --checksums {params.checksums:q} --settings {params.settings:q}"
        " --scanned {input.scanned:q} --estimates {output.estimates:q}"
        " --output {output.record:q} 2> {log:q}"


rule report:
    """Write the self-contained page, with its figures and tables as files."""
    input:
        pooled=keyed("pool"),
        cleaned=keyed("clean"),
        auxiliary=AUXILIARY,
        supersample=keyed(f"supersample/{IMPUTED[FIRST]}") if FIRST else [],
        sample=sample_of(FIRST) if FIRST else [],
        chains=study.chains(FIRST) if FIRST else [],
        scanned=SCANNED,
        stamp=local(study.stamps["report"]),
    output:
        record=keyed("report"),
        page=report(f"{OUTPUT}/report.html", category="Results"),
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
        script=script("report"),
        settings=as_json(settings.model_dump(mode="json", exclude_defaults=True)),
        synthetic=as_json(plan.data.is_synthetic),
    shell:
        "{params.script:q} --pooled {input.pooled:q} --cleaned {input.cleaned:q}"
        " --auxiliary {input.auxiliary:q} --supersample {input.supersample:q}"
        " --sample {input.sample:q} --chains {input.chains:q} --settings {params.settings:q}"
        " --scanned {input.scanned:q} --synthetic {params.synthetic:q} --page {output.page:q}"
        " --output {output.record:q} 2> {log:q}"
