"""Terms that change a unit, and groups at given cut points."""

import numpy as np
import polars as pl
import pytest

from supercohort.errors import InputError
from tests.cleaning.helpers import cleaned, cohort_frame, config
from tests.report.runs import run

FRAME = cohort_frame(age=pl.col("age").round())
X, AGE = FRAME["x"].to_numpy(), FRAME["age"].to_numpy()


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("log2(x)", {"log2(x)": np.log2(X)}),
        ("log10(x)", {"log10(x)": np.log10(X)}),
        ("I(x/10)", {"I(x / 10)": X / 10}),
        ("I(2.5 * x)", {"I(x * 2.5)": X * 2.5}),
        ("scale(I(x / 10))", {"scale(I(x / 10))": (X - X.mean()) / X.std(ddof=1)}),
        (
            "x + cut(age, c(62, 58))",
            {
                "x": X,
                "cut(age, [58, 62])[2]": (AGE > 58) & (AGE <= 62),
                "cut(age, [58, 62])[3]": AGE > 62,
            },
        ),
    ],
)
def test_the_columns_and_their_names(term, expected):
    cohort = cleaned(FRAME, term, design={"mask": False}).cohort
    assert cohort.model.names == tuple(expected)
    np.testing.assert_allclose(cohort.model.matrix(cohort.values), list(expected.values()))


def test_a_unit_only_rescales_the_imputed_estimates():
    # A balanced draw can turn on the last digits, so a random one gives both the same people.
    short = {"imputation": {"chains": 2, "iterations": 3}, "supersample": {"method": "random"}}
    plain, rescaled = (
        run(FRAME, config(formula), **short).detailed.main.estimates
        for formula in ("age + log(x)", "I(age / 10) + log2(x)")
    )
    np.testing.assert_allclose(rescaled, plain * [10, np.log(2)], rtol=1e-5)


@pytest.mark.parametrize(
    ("term", "declared", "message"),
    [
        ("cut(x, 4)", {}, "Write cut"),
        ("cut(x, c(0, 1, Inf))", {}, "no outer limits"),
        ("cut(x, [0, 1])", {}, "Group 1 .* is empty"),
        ("cut(x, [0.4, 1])", {"detection_limit": 0.5}, "below the detection limit"),
        ("cut(x, [1])", {"standardize": True}, "would change the unit"),
        ("I(x / 10)", {"standardize": True}, "would change the unit"),
        ("I(x / 0)", {}, "change of unit"),
        ("I(10 / x)", {}, "change of unit"),
        ("ns(log2(x), 3)", {}, "a column or its log"),
        ("x + log(hs-CRP (mg/L))", {}, r"back quotes: log\(`hs-CRP \(mg/L\)`\)\."),
        ("x + ns(log(IL 6), 3)", {}, r"back quotes: ns\(log\(`IL 6`\), 3\)\."),
    ],
)
def test_refused_with_the_remedy(term, declared, message):
    with pytest.raises(InputError, match=message):
        cleaned(FRAME, term, variables={"x": declared})
