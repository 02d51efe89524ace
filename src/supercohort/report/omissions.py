"""Whom the estimates without imputation leave out, in words for the main table and the methods."""

from supercohort.core.results import Analysis
from supercohort.diagnostics.phrases import listed
from supercohort.report.design_words import design_words
from supercohort.report.inputs import ReportInputs
from supercohort.report.wording import short_title


def left_out(inputs: ReportInputs) -> str:
    """Sentences, or nothing if the estimates that stand side by side use everyone they could."""
    sentences = [text for analysis in inputs.side_by_side if (text := _of(analysis, inputs))]
    # Imputation keeps people, but has no use for the sets that exclusions broke up.
    if inputs.imputed and any(
        _of(a, inputs) for a in inputs.side_by_side if a.name != "conditional"
    ):
        sentences.append("The imputed estimate keeps them.")
    return " ".join(sentences)


def _of(analysis: Analysis, inputs: ReportInputs) -> str:
    if analysis.name == "conditional":
        return _of_sets(analysis)
    notes = [n for n in analysis.notes if n.code == "left_out" and " people " in n.message]
    if not notes:
        return ""
    counts = [f"{note.count:,}" for note in notes] if len(notes) > 1 else ["those"]
    reasons = [
        f"{count} {note.message.partition(' people ')[2].rstrip('.')}"
        for count, note in zip(counts, notes, strict=True)
    ]
    whom = f"{sum(note.count for note in notes):,} of the "
    if analysis.name in ("efficient", "tempered", "augmented", "stabilised"):
        whom += f"{'cohort' if inputs.cleaned.cohort.is_whole else 'sample'}'s "
        whom += f"{len(inputs.cleaned.cohort):,} people"
    else:
        cohort = inputs.cleaned.cohort
        whom += f"{(~cohort.pool).sum():,} cases and {design_words(cohort).members}"
    title = short_title(analysis.name).lower()
    return f"The {title} estimate leaves out {whom}: {listed(reasons)}."


def _of_sets(analysis: Analysis) -> str:
    losses = [
        f"{note.message.partition(' leaves out ')[2].rstrip('.')} ({note.count:,})"
        for note in analysis.notes
        if note.code == "left_out"
    ]
    return f"The conditional estimate leaves out {listed(losses)}." if losses else ""
