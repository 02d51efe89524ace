# The scan: one fit for each marker. What goes into each key is in supercohort/workflow/scan_plan.py.

SCAN = plan.scan
SCAN_SOURCE = ancient(study.paths([SCAN.source]))
WHOLE_CONFIG = as_json(settings.model_dump(mode="json", exclude_defaults=True))


rule markers:
    """Read the markers once, and store them in blocks."""
    input:
        data=DATA,
    output:
        record=keyed("markers"),
        blocks=study.paths(SCAN.blocks),
    log:
        local(f"{LOGS}/markers.log"),
    benchmark:
        f"{BENCHMARKS}/markers.tsv"
    group:
        submission("prepare")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("markers"),
    params:
        script=script("scan.markers"),
        checksums=as_json(plan.data.checksums),
        settings=as_json(SCAN.markers),
    shell:
        "{params.script:q} --data {input.data:q} --checksums {params.checksums:q}"
        " --settings {params.settings:q} --blocks {output.blocks:q}"
        " --output {output.record:q} 2> {log:q}"


rule scan_cohort:
    """Give the scan the people of one outcome and model, and the other outcomes' cases."""
    input:
        cleaned=[] if settings.has_cells else SCAN_SOURCE,
        read=SCAN_SOURCE if settings.has_cells else [],
    output:
        record=f"{WORK}/scan_cohort/{{key}}.npz",
    log:
        local(f"{LOGS}/scan_cohort/{{key}}.log"),
    benchmark:
        f"{BENCHMARKS}/scan_cohort/{{key}}.tsv"
    wildcard_constraints:
        key=SCAN.unspared(),
    group:
        submission("prepare")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("scan_cohort"),
    params:
        script=script("scan.cohort"),
        settings=WHOLE_CONFIG if settings.has_cells else as_json(None),
        cell=as_json(lambda wildcards: vars(SCAN.cell(wildcards.key))),
    shell:
        "{params.script:q} --cleaned {input.cleaned:q} --read {input.read:q}"
        " --cell {params.cell:q} --settings {params.settings:q}"
        " --output {output.record:q} 2> {log:q}"


rule scan:
    """Fit one block of markers in one cell."""
    input:
        people=lambda wildcards: ancient(study.paths([SCAN.cohort(wildcards.key)])),
        markers=lambda wildcards: ancient(study.paths([SCAN.blocks[int(wildcards.block) - 1]])),
    output:
        record=f"{WORK}/scan/{{key}}/{{block}}.npz",
    log:
        local(f"{LOGS}/scan/{{key}}/{{block}}.log"),
    benchmark:
        f"{BENCHMARKS}/scan/{{key}}/{{block}}.tsv"
    wildcard_constraints:
        block="[1-9][0-9]*",
    group:
        submission("scan")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("scan"),
    params:
        script=script("scan.fit"),
        settings=as_json(lambda wildcards: SCAN.settings(wildcards.key)),
    shell:
        "{params.script:q} --people {input.people:q} --markers {input.markers:q}"
        " --settings {params.settings:q} --output {output.record:q} 2> {log:q}"


rule scan_results:
    """Join the blocks of each cell, and gather their warnings."""
    input:
        parts=study.paths(SCAN.parts),
    output:
        record=keyed("scan_results"),
    log:
        local(f"{LOGS}/scan_results.log"),
    benchmark:
        f"{BENCHMARKS}/scan_results.tsv"
    group:
        submission("finish")
    conda:
        ENVIRONMENT
    threads: cores(1)
    resources:
        **study.resources("scan_results"),
    params:
        script=script("scan.gather"),
        cells=as_json([vars(cell) for cell in SCAN.cells]),
        settings=WHOLE_CONFIG,
    shell:
        "{params.script:q} --parts {input.parts:q} --cells {params.cells:q}"
        " --settings {params.settings:q} --output {output.record:q} 2> {log:q}"
