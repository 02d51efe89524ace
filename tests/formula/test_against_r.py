"""Model matrices and splines against R's `model.matrix` and `ns` (see r_models.R)."""

import json
from pathlib import Path

import numpy as np
import pytest

from supercohort.cleaning.model_terms import build_model
from supercohort.core.bases import Basis
from supercohort.core.variables import Column, Variable
from supercohort.designs.design import Design
from supercohort.errors import InputError
from supercohort.formula.parse import parse_formula

R = json.loads(Path(__file__).with_name("r_models.json").read_text())


def column(name, values):
    if name in "xw":
        return Column(Variable(name, "continuous"), np.array(values))
    levels, codes = np.unique(values, return_inverse=True)
    kind = "binary" if len(levels) == 2 else "categorical"
    return Column(Variable(name, kind, tuple(map(str, levels))), codes.astype(float))


COLUMNS = {name: column(name, values) for name, values in R["data"].items()}
VALUES = {name: column.values for name, column in COLUMNS.items()}


def model(formula):
    nobody = np.zeros(len(VALUES["x"]), dtype=bool)
    design = Design(nobody, nobody.astype(int), ("all",), nobody, {}, ())
    return build_model(parse_formula(formula), COLUMNS, design)


@pytest.mark.parametrize("formula", R["matrices"])
def test_matrix_equals_r(formula):
    np.testing.assert_allclose(model(formula).matrix(VALUES), R["matrices"][formula], atol=1e-9)


@pytest.mark.parametrize("spline", R["splines"], ids=lambda spline: str(spline["knots"]))
def test_spline_equals_r_inside_and_outside_its_knots(spline):
    labels = tuple(map(str, spline["knots"][1:]))
    basis = Basis("x", labels, "spline", tuple(map(float, spline["knots"])))
    np.testing.assert_allclose(basis.evaluate(np.array(spline["at"])), spline["columns"], atol=1e-9)


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("g * x + log(x) + z", ["g[v]", "x", "log(x)", "z", "g[v]:x"]),
        ("f:x", ["f[a]:x", "f[b]:x", "f[c]:x"]),
        ("I(x ** 2) + scale( log(x) )", ["I(x^2)", "scale(log(x))"]),
        ("ns(x, df=2)", ["ns(x, 2)[1]", "ns(x, 2)[2]"]),
        ("quantiles(x, 3)", ["quantiles(x, 3)[2]", "quantiles(x, 3)[3]"]),
        ("strata(f) + g + g:f", ["g[v]", "g[v]:f[b]", "g[v]:f[c]"]),
    ],
)
def test_names(formula, names):
    assert list(model(formula).names) == names


@pytest.mark.parametrize("formula", ["f:g", "x + f:g", "x:w + x:f"])
def test_an_interaction_that_r_would_leave_collinear_or_incomplete_is_refused(formula):
    with pytest.raises(InputError, match=r"needs its lower-order terms. Write \w \* \w"):
        model(formula)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(f)", "needs numbers, but 'f' is categorical"),
        ("ns(x, knots=c(1, 500))", "strictly inside the range"),
        ("ns(x, knots=c(1, 1))", "must differ"),
        ("ns(x, 20) * ns(w, 20) * f", "1,322 columns; the limit is 1,000"),
    ],
)
def test_terms_that_the_data_cannot_support(formula, message):
    with pytest.raises(InputError, match=message):
        model(formula)
