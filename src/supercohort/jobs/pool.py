"""Rule `pool`: combine each analysis's chains, run the checks, and write the tables."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from supercohort import tables
from supercohort.cells.scan import Scanned
from supercohort.config.plan import imputed_analyses, samplers
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.notes import Note, merge_alike
from supercohort.core.results import Analysis, Reference, Risk, Sample, Sensitivity
from supercohort.diagnostics.diagnose import diagnose
from supercohort.diagnostics.imputed import Imputed
from supercohort.diagnostics.lead import require_estimate
from supercohort.jobs import provenance
from supercohort.jobs.pooled import Pooled
from supercohort.jobs.records import load_chains
from supercohort.pipeline.pool import pool_chains
from supercohort.pipeline.risk import absolute_risk, direct_risk
from supercohort.pipeline.sensitivity import compare_with_efficient
from supercohort.storage.layout import ESTIMATES, MANIFEST, RESOLVED_CONFIG, SCAN
from supercohort.storage.records import load, load_field
from supercohort.storage.results import publishing


def run(
    data: list[Path],
    cleaned: Cleaned,
    auxiliary: Auxiliary | None,
    draws: list[Path],
    samples: list[Path],
    chains: list[Path],
    direct: list[Analysis],
    efficient: Reference,
    checksums: Any,
    scanned: Scanned | None,
    settings: dict[str, Any],
    estimates: Path,
    output: Path,
) -> Pooled:
    """`draws` are the submodel and the supersamples, for their notes."""
    study, auxiliary = Settings.model_validate(settings), auxiliary or Auxiliary({})
    ties, variance, cohort = study.model.ties, study.pooling.variance, cleaned.cohort
    weighted = efficient.efficient, efficient.tempered, efficient.augmented
    fits = {fit.name: fit for fit in (*weighted, *direct)}
    if study.lead in fits and study.design.expensive:
        require_estimate(fits[study.lead])
    imputed, sensitivity = None, None
    # One analysis in memory at a time, ending with the first, which the rest is about.
    for name, sampler in reversed(imputed_analyses(study).items()):
        sample = load(samples[samplers(study).index(sampler)], Sample)
        drawn = load_chains(chains, name, study.imputation.chains)
        fits[name] = pool_chains(name, sample, drawn, ties, variance)
        imputed = Imputed.of(study, fits[name], sample, drawn)
    if imputed:
        sensitivity = compare_with_efficient(
            imputed.sample, imputed.chains, imputed.analysis, efficient, imputed.options
        )
    analyses = tuple(fits[name] for name in study.analyses)
    diagnosis = diagnose(study, cohort, cleaned.notes, auxiliary, efficient, imputed, sensitivity)
    notes = [*cleaned.notes, *auxiliary.notes]
    notes += [note for path in draws for note in load_field(path, Note, "notes")]
    notes += [note for analysis in analyses for note in analysis.notes]
    if risk := _risk(study, cleaned, auxiliary, imputed):
        notes += risk.notes
    noted = tuple(dict.fromkeys((*notes, *diagnosis.notes)))
    pooled = Pooled(
        analyses=analyses,
        risk=risk,
        diagnosis=diagnosis,
        notes=scanned.after(noted) if scanned else noted,
        versions=provenance.versions(),
        checksums=provenance.input_checksums([path.resolve() for path in data], checksums),
    )
    merged = replace(pooled, notes=merge_alike(pooled.notes, cohort.columns | auxiliary.columns))
    with publishing(estimates.parent, "pool", output.stem) as draft:
        for name, frame in _tables(merged, cleaned, imputed, sensitivity, ties):
            tables.write_csv(frame, draft / name)
        if scanned:
            tables.write_csv(scanned.table(), draft / SCAN)
        (draft / RESOLVED_CONFIG).write_text(provenance.resolved_config(study), encoding="utf-8")
        manifest = provenance.manifest(study, pooled.checksums, sorted(draft.iterdir()))
        (draft / MANIFEST).write_text(manifest, encoding="utf-8")
    return pooled


def _risk(
    study: Settings, cleaned: Cleaned, auxiliary: Auxiliary, imputed: Imputed | None
) -> Risk | None:
    ties, variance = study.model.ties, study.pooling.variance
    if study.risk is None:
        return None
    if imputed and imputed.analysis.name == study.lead:
        return absolute_risk(imputed.sample, imputed.chains, ties, variance, study.risk)
    return direct_risk(study.lead, cleaned.cohort, auxiliary, ties, study.risk)


def _tables(
    pooled: Pooled,
    cleaned: Cleaned,
    imputed: Imputed | None,
    sensitivity: Sensitivity | None,
    ties: str,
) -> Iterator[tuple[str, pl.DataFrame]]:
    yield ESTIMATES, tables.estimates_table(pooled.analyses)
    yield "covariance.csv", tables.covariance_table(pooled.analyses)
    yield "tests.csv", tables.tests_table(pooled.analyses)
    yield "sensitivity.csv", tables.sensitivity_table(sensitivity)
    if imputed:
        yield "sample.csv", tables.sample_table(imputed.sample)
        yield "imputations.csv", tables.imputations_table(imputed.sample, imputed.chains)
    else:
        yield "sample.csv", tables.case_cohort_sample_table(cleaned.cohort, ties)
        yield "imputations.csv", tables.no_imputations_table(cleaned.cohort)
    yield "notes.csv", tables.notes_table(pooled.notes, cleaned.exclusions)
    if pooled.risk:
        yield "risk.csv", tables.risk_table(pooled.risk)
        yield "baseline_hazard.csv", tables.baseline_hazard_table(pooled.risk)
