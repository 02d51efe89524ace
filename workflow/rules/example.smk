# The data of the default config.


if plan.data.synthetic and not plan.data.synthetic.exists():

    rule example:
        """Write the synthetic NIH-AARP-style cohort."""
        output:
            data=local(study.data[0]),
            record=local(keyed("example")),
        log:
            local(f"{LOGS}/example.log"),
        benchmark:
            f"{BENCHMARKS}/example.tsv"
        group:
            submission("prepare")
        conda:
            ENVIRONMENT
        threads: cores(1)
        resources:
            **study.resources("cohort"),
        params:
            script=script("example"),
        shell:
            "{params.script:q} --data {output.data:q} --output {output.record:q} 2> {log:q}"
