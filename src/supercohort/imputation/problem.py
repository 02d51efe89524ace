"""Everything that the chains of one analysis share, prepared once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from supercohort.core.arrays import Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.options import ChainOptions
from supercohort.imputation.chances import of_measured
from supercohort.imputation.flexible.models import FlexibleModels, build_flexible_models
from supercohort.imputation.predictors import build_predictors, imputation_scales
from supercohort.imputation.sweep_model import widened
from supercohort.imputation.target import Target, build_target
from supercohort.imputation.unassayed import UnassayedCases, unassayed_cases

_UNEVEN = 0.1  # the SD of weights whose mean is about 1
_FITTED_ON_SUBCOHORT = Note(
    "fitted_on_subcohort",
    "The covariate models were fitted on the subcohort, despite imputation.fit_on: measured. Under "
    "covariate_model: normal, that setting would bias the estimates of this study, in which many "
    "cases lack an assay or the chances of an assay follow more than the predictors.",
)


@dataclass(frozen=True)
class Problem:
    people: Cohort  # whose model is the sweeps', which starts with the user's terms
    precision: Floats | None  # of the priors of that model's coefficients; the user's have none
    terms: int  # the user's coefficients
    noncases: Ints  # in the cohort, by sampling stratum
    options: ChainOptions
    predictors: Floats  # with a placeholder for every unknown value
    targets: tuple[Target, ...]
    flexible: FlexibleModels | None
    unassayed: UnassayedCases | None  # if SMC-FCS gives those cases a Cox model of their own
    notes: tuple[Note, ...]


def prepare(
    people: Cohort,
    auxiliary: tuple[str, ...],
    outcome: Mapping[str, Floats],
    noncases: Ints,
    options: ChainOptions,
) -> Problem:
    """`outcome` holds the predictors that only MICE has."""
    scales = imputation_scales(people, auxiliary, options)
    predictors = build_predictors(people, scales, outcome)
    notes: list[Note] = []
    asked, options = options, as_design_allows(options, people, predictors.complete)
    if options.fit_on != asked.fit_on:
        notes.append(_FITTED_ON_SUBCOHORT)
    unassayed = unassayed_cases(people, predictors.complete) if options.is_compatible else None
    if unassayed:
        notes.append(_describe(unassayed))
    targets = tuple(
        build_target(people, name, scales[name], predictors, options, notes)
        for name in predictors.blocks
    )
    flexible = None
    if any(target.flexible for target in targets):
        flexible = build_flexible_models(people, noncases, predictors, targets, options)
        notes += flexible.notes
    in_sweeps, precision = people, None
    cases_imputed = (people.event & people.any_unknown(predictors.blocks)).any()
    # The paper's own method keeps the paper's Cox model.
    as_published = options.covariate_model == "normal" and people.competing is None
    if options.is_compatible and (cases_imputed or not as_published):
        in_sweeps, precision = widened(people, auxiliary)
    return Problem(
        people=in_sweeps,
        precision=precision,
        terms=len(people.model.names),
        noncases=noncases,
        options=options,
        predictors=predictors.matrix,
        targets=targets,
        flexible=flexible,
        unassayed=unassayed,
        notes=tuple(notes),
    )


def as_design_allows(options: ChainOptions, people: Cohort, predictors: Floats) -> ChainOptions:
    """Gives up the collapsed likelihood where it would be biased.

    It takes the assayed and the unassayed to be alike, given their predictors and outcomes, and no
    weights mend that. It also needs the sweeps' own Cox model to hold for every case.
    """
    if not options.is_compatible or options.covariate_model != "normal":
        return options
    evened, controls = of_measured(people, predictors), people.drawn & ~people.event
    uneven = evened is not None and evened.weights[controls].std() > _UNEVEN
    if uneven or unassayed_cases(people, predictors):
        return replace(options, fit_on="subcohort")
    return options


def _describe(cases: UnassayedCases) -> Note:
    message = (
        "{lacking:,} cases lack an assay. They are imputed to resemble the assayed cases who stand "
        "for them, whose effective number is {total:,.0f}."
    )
    return Note("unassayed_cases", message, lacking=cases.lacking.sum(), total=cases.weights.sum())
