# The data of the default config.


if study.plan.data.is_to_be_generated:

    rule example:
        """Write the synthetic NIH-AARP-style cohort."""
        output:
            data=local(study.data[0]),
            record=local(study.declared(study.plan.example)),
        log:
            local(f"{LOGS}/example.log"),
        benchmark:
            f"{BENCHMARKS}/example.tsv"
        group:
            study.submission("example", ["example"])
        conda:
            ENVIRONMENT
        threads: cores(1)
        resources:
            **study.resources(study.file_readers[0]),
        params:
            script=script("example"),
        shell:
            "{params.script:q} --data {output.data:q} --output {output.record:q} 2> {log:q}"
