"""What each step after cleaning hands on."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from supercohort.core.arrays import Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note


@dataclass(frozen=True)
class Submodel:
    """The Cox fit of the low-cost terms to the whole cohort."""

    names: tuple[str, ...]
    coefficients: Floats
    covariance: Floats
    influence: Floats  # terms by people, each term in units of its standard error
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Supersample:
    method: str
    rows: Ints  # positions in the cohort, ascending
    probabilities: Floats  # of those rows
    # For each submodel term: the error of the estimated pool total of its influence values,
    # which is the shift that the draw causes in that coefficient, in standard errors.
    imbalance: dict[str, float] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Sample:
    """The cases, the subcohort and the supersample: all that a chain needs."""

    method: str  # of supersampling
    people: Cohort  # the sampled rows; its `pool` is the supersample
    rows: Ints  # their positions in the cohort
    weights: Floats  # of the analysis
    probabilities: Floats  # of being supersampled; 1 in the case-cohort sample
    hazard: Floats  # the whole cohort's Nelson-Aalen estimate over each row's follow-up
    balancing: Floats  # variables by people: what the draw balances, beside its size
    raked_on: Floats  # variables by people: those of `full_model_calibration`
    noncases: Ints  # in the whole cohort, by sampling stratum
    auxiliary: tuple[str, ...] = ()  # these are in `people.columns`
    competing_hazard: Floats | None = None  # like `hazard`, of the competing event


@dataclass(frozen=True)
class Chain:
    """One imputed data set and its Cox fit."""

    number: int  # from 1
    imputed: dict[str, Floats]  # by variable: the values of the sample's `unknown` rows, in order
    coefficients: Floats
    model_covariance: Floats  # the inverse weighted information
    sampling_covariance: Floats  # the paper's phase-two term
    # Iterations by variables, in the order of `imputed`: the mean and SD of the imputed values,
    # on the scale of the covariate model.
    mean_trace: Floats
    sd_trace: Floats
    coefficient_trace: Floats  # iterations by terms; no rows in MICE
    twin: "Chain | None" = None  # for `bias_correction`: a chain that draws no parameters
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class JointTest:
    """That all the coefficients of a factor, spline or interaction are zero."""

    term: str
    statistic: float  # F
    df1: int
    df2: float
    p_value: float


@dataclass(frozen=True)
class Analysis:
    """Log hazard ratios. All are NaN when a comparison could not be fitted; a note says why."""

    name: str
    terms: tuple[str, ...]
    estimates: Floats
    covariance: Floats
    df: Floats  # infinite without imputation
    fmi: Floats  # NaN without imputation, like `mc_error`
    mc_error: Floats
    tests: tuple[JointTest, ...] = ()
    notes: tuple[Note, ...] = ()

    @property
    def failed(self) -> bool:
        return bool(self.terms) and bool(np.isnan(self.estimates).all())

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True)
class Risk:
    """Pooled cumulative hazards, on the log scale. Risk is 1 - exp(-cumulative hazard)."""

    profiles: tuple[str, ...]
    times: tuple[float, ...]
    log_hazard: Floats  # profiles by times, like the next two
    std_errors: Floats
    df: Floats
    # The cumulative hazard where every column of the model is zero, at each event time.
    baseline_strata: tuple[str, ...]  # one for each of `baseline_times`; "all" without strata()
    baseline_times: Floats
    baseline_hazard: Floats
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Sensitivity:
    """Term by term, a test that two estimates differ only by chance."""

    terms: tuple[str, ...]
    difference: Floats  # the first minus the second
    expected: Floats  # when the models are right
    std_errors: Floats
    p_values: Floats  # NaN when either could not be fitted
    notes: tuple[Note, ...] = ()
    # For the test of an imputed estimate against `efficient`: that against `Reference.judge`.
    against_judge: "Sensitivity | None" = None


@dataclass(frozen=True)
class TrendScore:
    """For slopes over time of all the coefficients, allowing for those being estimated."""

    score: Floats
    information: Floats
    variance: Floats


@dataclass(frozen=True)
class Extremes:
    """How far a continuous term's most extreme values own its fit, and if they are in line."""

    term: str
    variable: str
    is_positive: bool  # and not yet on the log scale, so that a log is a remedy
    share: float  # of the information, that the most extreme hundredth of cases hold
    p_value: float = np.nan  # of a bend in the line
    p_outliving: float = np.nan  # the chance of as few events as its high-risk end had


@dataclass(frozen=True)
class Reference:
    """The weighted estimates from most to least shrunk, against which a lead is checked."""

    efficient: Analysis  # with the sample alone, the stabilised estimate
    tempered: Analysis
    augmented: Analysis
    # The least shrunk one whose risk sets hold enough people to be believed; None if there is none.
    judge: Analysis | None = None
    # Of `efficient` and the judge, terms by the cohort's people.
    influence: NDArray[np.float32] | None = None
    judge_influence: NDArray[np.float32] | None = None
    misfit: Sensitivity | None = None  # `efficient` against the judge
    tempering: Sensitivity | None = None  # `tempered` against `augmented`, if that is the judge
    missing_term: str = ""  # the change of formula that a score test favours, if any is needed
    missing_term_p: float = 1.0  # allowing for all the changes that were tried
    extremes: tuple[Extremes, ...] = ()
    trend: TrendScore | None = None
    notes: tuple[Note, ...] = ()

    def named(self, name: str) -> Analysis:
        return next(a for a in (self.efficient, self.tempered, self.augmented) if a.name == name)
