"""A scan whose model has no terms gives each marker's crude fit."""

from dataclasses import replace

import numpy as np
import pytest

from supercohort import analyze
from supercohort.cells.grid import whole_cells
from supercohort.cells.scan_settings import fit_settings, marker_settings
from supercohort.cleaning.clean import clean
from supercohort.cleaning.markers import read_markers
from supercohort.config.loading import load_settings
from supercohort.pipeline.scan import block
from supercohort.pipeline.scan.sample import ScanCohort
from supercohort.study.scan import fit_markers
from tests.nested import samples
from tests.scan.studies import cohort, config, drawn, matched, nested, single
from tests.scan.test_single_fits import ANALYSES, STUDIES, scanning

DESIGNS = ["simple", "ties", "sample alone", "own chances", "everyone measured", "groups"]
DESIGNS += ["entry, ties and Cox strata", "limits and plates"]


def assert_crude_fits(data, settings, analysis, monkeypatch):
    """The covariates' terms are taken out of the clean cohort, and any strata() stay."""
    settings = scanning(settings, analysis)
    loaded = load_settings(settings)
    study = ScanCohort.of(clean(data, loaded.cleaning))
    bare = replace(study.cohort, model=replace(study.cohort.model, terms=()))
    (markers,) = read_markers(data, marker_settings(loaded))
    with monkeypatch.context() as patch:
        patch.delattr(block._Scanner, "_alone")  # the fallback would prove nothing
        scan = fit_markers(
            replace(study, cohort=bare), markers, fit_settings(loaded, whole_cells(loaded)[0])
        )
    assert not scan.skipped
    own = single(settings, "m_strong", analysis)
    own["model"]["formula"] = own["model"]["formula"].removeprefix("z + ").removeprefix("g + ")
    alone = analyze(data, own).estimates.filter(analysis=analysis)
    at = scan.markers.index("m_strong")
    np.testing.assert_allclose(scan.estimates[at], alone["estimate"], rtol=1e-5)
    np.testing.assert_allclose(scan.std_errors[at], alone["std_error"], rtol=1e-5)


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("name", DESIGNS)
def test_with_a_subcohort(name, analysis, monkeypatch):
    data, settings = STUDIES[name]
    assert_crude_fits(data(), settings, analysis, monkeypatch)


@pytest.mark.parametrize("analysis", ["prentice", "self_prentice"])
def test_without_the_cohorts_size(analysis, monkeypatch):
    settings = config(cohort={"size": "unknown"}, design={"strata": []})
    assert_crude_fits(cohort().filter(drawn()), settings, analysis, monkeypatch)


@pytest.mark.parametrize(
    ("layout", "analysis"),
    [(samples.whole, name) for name in ("stabilised", "samuelsen", "conditional")]
    + [(samples.sets_alone, "conditional")],
)
def test_with_matched_sets(layout, analysis, monkeypatch):
    settings = matched("z", cohort={"size": "unknown"} if layout is samples.sets_alone else {})
    assert_crude_fits(nested(layout), settings, analysis, monkeypatch)
