import re

import formulaic
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from supercohort.errors import InputError
from supercohort.formula.parse import parse_formula


def labels(text):
    return [":".join(piece.label for piece in term) for term in parse_formula(text).terms]


def test_names_that_are_not_python_names():
    formula = parse_formula("~ log(lambda) + in.x + `a b`:log(`IL-6 (pg)`) + år + strata(`c d`, e)")
    assert formula.variables == ("lambda", "in.x", "år", "a b", "IL-6 (pg)")
    assert formula.strata == ("c d", "e")


def test_hundreds_of_terms_pass():
    names = [f"log(x{k})" for k in range(900)]
    assert labels(" +\n".join(names)) == names
    assert len(labels("(" + "+".join(names[:40]) + ")^2")) == 40 + 40 * 39 // 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + x^2", "write I(x^2)"),
        ("log(x)**2", "write I(log(x)^2)"),
        ("x * x", "write I(x^2)"),
        ("x:log(x)", "'x:log(x)' uses a variable twice"),
        ("exp(x)", "'exp(x)' is not supported"),
        ("log(x - 1)", "'log(x - 1)' is not supported"),
        ("log(x, 2)", "natural logarithm"),
        ("I(x^0.5)", "whole power"),
        ("I(x * y)", "whole power"),
        ("ns(x)", "Write ns(x, 3)"),
        ("ns(x, 3, intercept=1)", "Write ns(x, 3)"),
        ("ns(x, 1e9)", "Write ns(x, 3)"),
        ("scale(ns(x, 3))", "scale() takes one column"),
        ("quantiles(x, 1)", "2 to 20 groups"),
        ("factor(x)", "type: categorical"),
        ("poly(x, 2)", "x + I(x^2)"),
        ("x + offset(y)", "'offset(y)' is not supported"),
        ("x * strata(c)", "strata(centre) + x + x:centre"),
        ("x + strata(x)", "both a term and in strata()"),
        ("Surv(t, d) ~ x", "only the terms after '~'"),
        ("a / b", "'/' is not supported"),
        ("a + (1 | b)", "'|' is not supported"),
        ("x - 1", "no intercept"),
        (".", "is not a term"),
        ("a + IL-six", "'-' removes 'six'"),
        ("a b", "cannot read"),
        ("(a + b", "cannot read"),
        ("x + " * 6000 + "x", "longer than 20,000"),
        ("(" * 11 + "x" + ")" * 11, "nested"),
        ("(a + b)^99999999", "whole number from 1 to 6"),
        ("*".join("abcdefghijklmnopqrstuvwxyz"), "at most 6 variables"),
        ("(" + "+".join(f"x{k}" for k in range(500)) + ")^6", "more than 1,000 terms"),
    ],
    ids=lambda value: value[:24],
)
def test_refused_with_the_remedy(text, message):
    with pytest.raises(InputError, match=f"^model.formula: .*{re.escape(message)}"):
        parse_formula(text)


@pytest.mark.parametrize("wrapper", ["{}", "log({})", "I({})", "{{{}}}", "ns(x, {})", "x[{}]"])
def test_code_is_never_run(tmp_path, wrapper):
    with pytest.raises(InputError):
        parse_formula(wrapper.format(f"open('{tmp_path / 'ran'}', 'w')"))
    assert not list(tmp_path.iterdir())


EXPRESSIONS = st.recursive(
    st.sampled_from("abcde"),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("++*:-"), inner)
        | st.builds("{}{}{}".format, inner, st.sampled_from("++*:"), inner)
        | st.builds("({}+{})^2".format, inner, inner).map("({})".format)
    ),
    max_leaves=6,
)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(EXPRESSIONS)
def test_expansion_equals_formulaics_own(text):
    try:
        ours = labels(text)
    except InputError as error:
        assert re.search("would mean just|not among the terms|no term|nested", str(error))
        assume(False)
    theirs = [str(term) for term in formulaic.Formula(text) if str(term) != "1"]
    assert sorted(sorted(t.split(":")) for t in ours) == sorted(
        sorted(t.split(":")) for t in theirs
    )


FRAGMENTS = [
    *"xy012.,+-*:^()[]{}`'\"=%~\\ _é²\0",
    "log(",
    "I(",
    "ns(",
    "strata(",
    "c(",
    "knots=",
    "1e",
]


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(FRAGMENTS), max_size=10).map("".join))
def test_any_text_is_parsed_or_refused(text):
    try:
        assert parse_formula(text).terms or "strata" in text or text.strip() in ("", "~", "1")
    except InputError as error:
        assert str(error).startswith("model.formula: ")
