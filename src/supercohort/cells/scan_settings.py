"""The parts of the config that the steps of a scan are handed."""

from collections.abc import Iterator

from supercohort.cells.grid import Cell, drawn_for, models, naming, whole_cells
from supercohort.cells.reading import wanted_columns
from supercohort.cleaning.marker_terms import parse_term
from supercohort.config.scan import FitSettings, MarkerSettings, is_listed, is_pattern
from supercohort.config.settings import Settings
from supercohort.config.study import VariableSettings
from supercohort.formula.parse import parse_formula


def marker_settings(settings: Settings) -> MarkerSettings:
    """Also refuses a scan.term that does not suit some model."""
    assert settings.scan
    cells, nested = whole_cells(settings), settings.design.nested
    for cell in cells:
        with naming(settings, cell):
            parse_term(settings.scan.term, parse_formula(models(settings)[cell.model]))
    first, *rest = drawn_for(settings) or [settings.cohort]
    others = {name for cohort in rest for name in (cohort.time, cohort.event) if name}
    return MarkerSettings.model_construct(
        cohort=first,
        markers=settings.scan.markers,
        variables=_of_markers(settings),
        reserved=tuple(sorted(_reserved(settings))),
        other_outcomes=tuple(sorted(others - {*first.key_columns})),
        sets=nested.set if nested else None,
    )


def fit_settings(settings: Settings, cell: Cell) -> FitSettings:
    assert settings.scan
    return FitSettings(
        variables=_of_markers(settings),
        formula=models(settings)[cell.model],
        term=settings.scan.term,
        analysis=settings.scan_analysis,
        ties=settings.model.ties,
        mask=settings.design.mask,
    )


def _of_markers(settings: Settings) -> dict[str, VariableSettings]:
    assert settings.scan
    markers, reserved = settings.scan.markers, _reserved(settings)
    return {
        name: variable
        for name, variable in settings.variables.items()
        if is_pattern(name) or (is_listed(name, markers) and name not in reserved)
    }


def _reserved(settings: Settings) -> set[str]:
    """An expensive variable may be a marker too."""
    assert settings.scan
    used = {name for name in _used(settings) if name and name not in settings.design.expensive}
    return {name for name in used if is_listed(name, settings.scan.markers)}


def _used(settings: Settings) -> Iterator[str | None]:
    yield from wanted_columns(settings)[0]
    yield settings.cohort.id
    yield settings.design.nested.set if settings.design.nested else None
    yield from settings.cohort.biomarker_restrict
    for variable in settings.variables.values():
        yield variable.batch
        yield from (column for side in variable.sides for column in side.columns)
