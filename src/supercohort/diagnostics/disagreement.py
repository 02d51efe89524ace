"""Whether the imputed estimates agree with the weighted ones, which need no covariate model."""

import numpy as np
import polars as pl

from supercohort.core.phrases import quoted
from supercohort.core.results import Analysis, Reference, Sensitivity
from supercohort.diagnostics.advice import Adviser
from supercohort.diagnostics.verdict import LEVEL, Verdict, holm, warning, worst_first

_BORNE_OUT = 1.0  # how far, in SEs, the judge must lie on the efficient estimate's side
_MANY_LEFT_OUT = 0.05  # of the cases, or of the non-cases


def check_agreement(
    sensitivity: Sensitivity,
    imputed: Analysis,
    reference: Reference,
    adviser: Adviser,
    covariates: Verdict,
    cox_model: Verdict,
    left_out: float = 0.0,
) -> Verdict:
    """A difference counts when it is above the estimate's standard error, and beyond chance.

    While the Cox model fits, `efficient` is a fair and sharp check too. A covariate model that has
    failed its own check has already ruled chance out; it also makes the imputed estimate so noisy
    that a test could miss a large bias. `left_out` is the share of cases, or of non-cases if
    larger, who lack a low-cost value.
    """

    def differs(test: Sensitivity) -> np.ndarray:
        is_beyond_chance = bool(covariates.warnings) | (holm(test.p_values) < LEVEL)
        return is_beyond_chance & (np.abs(test.difference) > imputed.std_errors)

    shown, name, flagged = sensitivity, reference.efficient.name, differs(sensitivity)
    if (judged := sensitivity.against_judge) and reference.judge:
        flagged &= np.sign(shown.difference) * judged.difference > _BORNE_OUT * judged.std_errors
        if cox_model.warnings or not flagged.any():
            shown, name, flagged = judged, reference.judge.name, differs(judged)
    frame = pl.DataFrame(
        {
            "term": shown.terms,
            "difference": shown.difference,
            "expected": shown.expected,
            "std_error": shown.std_errors,
            "p_value": shown.p_values,
            "p_holm": holm(shown.p_values),
            "flagged": flagged,
            "against": name,
        }
    )
    frame = worst_first(frame, "p_value")
    terms = frame.filter("flagged")["term"].to_list()
    if not terms:
        return Verdict.of(frame, sensitivity.notes)
    message = "The {imputed} and the {other} estimates of {terms} disagree"
    if left_out > _MANY_LEFT_OUT:
        message += (
            ", and either may be wrong. The imputed one relies on the imputation model. The "
            "{other} one leaves out up to {share:.0%} of the cases or non-cases, who lack a "
            "low-cost value, and relies on weights that explain who does. Add what explains it to "
            "imputation.auxiliary. If the gap stays, report both estimates."
        )
    else:
        message += ", so the imputation's models are probably wrong."
        if adviser.lead.imputes:
            message += adviser.report(adviser.safest)
    fields = {"imputed": imputed.name, "other": name, "terms": quoted(terms), "share": left_out}
    return Verdict.of(frame, (warning("estimates_disagree", message, **fields), *sensitivity.notes))
