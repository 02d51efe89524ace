"""Whom the estimates without imputation leave out, in words for the main table and the methods."""

from supercohort.core.phrases import listed
from supercohort.core.results import Analysis
from supercohort.estimators.registry import ESTIMATORS
from supercohort.report.design_words import design_words
from supercohort.report.views import ModelView


def left_out(view: ModelView) -> str:
    """Sentences, or nothing if the estimates that stand side by side use everyone they could."""
    sentences = [text for analysis in view.side_by_side if (text := _of(analysis, view))]
    # Imputation keeps people, but has no use for the sets that exclusions broke up.
    if view.found.imputed and any(
        _of(a, view) for a in view.side_by_side if not ESTIMATORS[a.name].is_conditional
    ):
        sentences.append("The imputed estimate keeps them.")
    return " ".join(sentences)


def _of(analysis: Analysis, view: ModelView) -> str:
    estimator, cohort = ESTIMATORS[analysis.name], view.cleaned.cohort
    notes = [note for note in analysis.notes if note.code == "left_out"]
    if estimator.is_conditional:
        losses = [f"{note.field('what')} ({note.count:,})" for note in notes]
        return f"The conditional estimate leaves out {listed(losses)}." if losses else ""
    if not (notes := [note for note in notes if note.field("why")]):
        return ""
    reasons = [f"{f'{n.count:,}' if len(notes) > 1 else 'those'} {n.field('why')}" for n in notes]
    among = f"{(~cohort.pool).sum():,} cases and {design_words(cohort).members}"
    if estimator.solves_weighted_equations or estimator.uses_everyone:
        among = f"{'cohort' if cohort.is_whole else 'sample'}'s {len(cohort):,} people"
    count, title = sum(note.count for note in notes), estimator.title.lower()
    return f"The {title} estimate leaves out {count:,} of the {among}: {listed(reasons)}."
