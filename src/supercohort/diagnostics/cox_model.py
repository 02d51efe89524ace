"""Whether the Cox model fits, and if it does not, whether the lead still aims at the cohort's fit.

Estimates that weight people differently agree only if each effect is the same at every level of
risk. Where they part, only the one that needs just the design is the fit of the whole cohort.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import chdtrc

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.core.phrases import quoted
from supercohort.core.results import Extremes, Reference, Sensitivity
from supercohort.diagnostics.advice import Adviser
from supercohort.diagnostics.verdict import LEVEL, Verdict, holm, warning, worst_first
from supercohort.pipeline.reference import SUSPECT

HARMLESS = 0.5  # standard errors
MOST_SHARE = 0.15  # of a term's information; in a normal variable, a hundredth of people hold 8%
OWNING_SHARE = 0.3


class Levels(NamedTuple):
    """The p values below which these checks warn."""

    difference: float  # between two weighted estimates, after Holm's adjustment
    off_line: float  # that extreme values lie off the line

    @classmethod
    def of(cls, lead_imputes: bool) -> "Levels":
        """An imputed lead has five more checks, and all must share one false alarm in ten runs."""
        return cls(LEVEL / 5, 0.05) if lead_imputes else cls(LEVEL, 0.1)


def difference_table(
    test: Sensitivity, std_errors: Floats, reference: Reference, adviser: Adviser
) -> pl.DataFrame:
    """A difference is flagged if it is beyond chance, and large beside these standard errors.

    Less evidence is asked for once a score test has shown that the model lacks a term.
    """
    adjusted, level = holm(test.p_values), Levels.of(adviser.lead.imputes).difference
    lacks_term = reference.missing_term_p < level
    is_beyond_chance = test.p_values < SUSPECT if lacks_term else adjusted < level
    frame = pl.DataFrame(
        {
            "term": test.terms,
            "difference": test.difference,
            "std_error": test.std_errors,
            "p_value": test.p_values,
            "p_holm": adjusted,
            "flagged": is_beyond_chance & (np.abs(test.difference) > HARMLESS * std_errors),
        }
    )
    return worst_first(frame, "p_value")


def check_cox_model(reference: Reference, adviser: Adviser, imputed: Sensitivity | None) -> Verdict:
    """`imputed` is the test of the first imputed analysis against the judge."""
    if reference.misfit is None or reference.judge is None:
        return Verdict(notes=reference.notes)
    errors = reference.efficient.std_errors
    frame = difference_table(reference.misfit, errors, reference, adviser)
    terms = frame.filter("flagged")["term"].to_list()
    if not terms:
        return Verdict.of(frame, reference.notes)
    message = (
        "The Cox model does not fit: the effect of {terms} differs between people at low "
        "and at high risk. Each analysis then estimates an average of its own."
    )
    if reference.missing_term:
        message += " In model.formula, a score test favours {change}."
    gap = imputed if adviser.lead.imputes else reference.tempering
    is_near = gap and (np.abs(gap.difference) < HARMLESS * errors).all()
    if adviser.lead.is_design_based or (
        is_near and (adviser.lead.imputes or adviser.lead.is_tempered)
    ):
        message += (
            " If the formula must stay, the main estimate is near enough to the cohort's fit."
        )
    else:
        message += adviser.report(adviser.safest, "If the formula must stay")
    note = warning("cox_model_misfit", message, terms=quoted(terms), change=reference.missing_term)
    return Verdict.of(frame, (note, *reference.notes))


def check_tempering(reference: Reference, adviser: Adviser) -> Verdict:
    """Of a tempered lead, against the estimate that needs only the design."""
    if not adviser.lead.is_tempered or reference.tempering is None:
        return Verdict()
    errors = reference.tempered.std_errors
    frame = difference_table(reference.tempering, errors, reference, adviser)
    if not (terms := frame.filter("flagged")["term"].to_list()):
        return Verdict.of(frame)
    message = (
        "The tempered and the augmented estimates of {terms} disagree, so the Cox model "
        "does not fit, and the tempered one leans towards people at low risk."
        + adviser.report(adviser.safest, "If the formula must stay")
    )
    return Verdict.of(frame, (warning("estimates_disagree", message, terms=quoted(terms)),))


def check_extremes(reference: Reference, adviser: Adviser) -> Verdict:
    """A long tail does no harm to an imputed fit while the line holds in it.

    Any other fit of a sample rests on which of those people were drawn, even then.
    """
    if not reference.extremes:
        return Verdict()
    is_exposed = not adviser.lead.imputes and not adviser.lead.uses_everyone
    rows, notes = [], []
    for each in reference.extremes:
        p_combined = _off_line_p_value(each, reference.misfit)
        is_off_line = p_combined < Levels.of(adviser.lead.imputes).off_line
        flagged = each.share > (MOST_SHARE if is_off_line else OWNING_SHARE if is_exposed else 1)
        rows.append(vars(each) | {"p_combined": p_combined, "flagged": flagged})
        if flagged:
            notes.append(_describe_extremes(each, is_off_line, adviser))
    frame = pl.DataFrame(rows).drop("variable", "is_positive")
    return Verdict.of(worst_first(frame, "p_combined"), tuple(notes))


def _off_line_p_value(found: Extremes, misfit: Sensitivity | None) -> float:
    """Combine by Fisher's method the three signs that extreme values lie off the line.

    They are a bend, too few events in the tail, and a gap between the shrunk and the unshrunk
    estimates. A sample holds so few of those people that each sign alone is weak.
    """
    gap = misfit.p_values[misfit.terms.index(found.term)] if misfit else np.nan
    p_values = np.array([found.p_value, found.p_outliving, gap])
    p_values = p_values[~np.isnan(p_values)].clip(1e-300)
    return float(chdtrc(2 * len(p_values), -2 * np.log(p_values).sum())) if len(p_values) else 1.0


def _describe_extremes(found: Extremes, is_off_line: bool, adviser: Adviser) -> Note:
    is_of_sample = not adviser.lead.uses_everyone
    message = (
        "A few extreme values own the fit of '{term}': a hundredth of the cases hold {share:.0%} "
        "of its information"
    )
    if is_off_line:
        message += ", and they lie off the line that the rest follow"
    if is_of_sample:
        message += ". Its hazard ratio then depends on which of them were sampled"
    message += (
        ". Put log({name}), or ns({name}, 3)," if found.is_positive else ". Put ns({name}, 3)"
    )
    message += " in its place in model.formula, or set variables.{name}.range if they are errors."
    if is_of_sample and is_off_line:
        message += adviser.report(adviser.safest, "If it must stay")
    fields = {"term": found.term, "name": found.variable, "share": found.share}
    return warning("extreme_values", message, **fields)
