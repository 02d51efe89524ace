import re

import pytest

from supercohort.config.loading import load_settings
from supercohort.errors import InputError
from supercohort.estimators.plan import check_plan

TEXT = """\
cohort: {file: data/cohort.csv, time: år, event: d}
design: {expensive: crp, subcohort: sub}
model: {formula: age + crp}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "study.yaml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "study.yaml")

    return load


def test_paths_are_relative_to_the_file(load, tmp_path):
    settings = load(TEXT)
    assert settings.cohort.file == tmp_path.resolve() / "data" / "cohort.csv"
    assert settings.output == tmp_path.resolve() / "results"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_as_windows_saves_it(load, encoding):
    assert load(TEXT.replace("\n", "\r\n"), encoding) == load(TEXT)


def test_as_pasted_from_a_page_and_typed_by_hand(load):
    pasted = f"```yaml\n{TEXT}imputation:\n\xa0\xa0method: MICE\n```\n"
    assert load(pasted) == load(TEXT + "imputation: {method: mice}")


def test_a_legacy_code_page_is_named(load):
    with pytest.raises(InputError, match="line 1: not UTF-8"):
        load(TEXT, "cp1252")


def test_yaml_does_not_turn_names_into_other_things(load):
    settings = load(
        TEXT
        + """
variables:
  no: {reference: no, levels: [no, yes, 010, 1:30, 2020-01-01]}
  2020: {standardize: yes, detection_limit: 1e-3}
  empty:
supersample: {size: {1: 10, 01: 20, 1.50: 30, true: 40}}
imputation:
compare: raking
"""
    )
    assert settings.variables["no"].levels == ("no", "yes", "010", "1:30", "2020-01-01")
    assert settings.variables["2020"].standardize is True
    assert settings.variables["2020"].detection_limit == 0.001
    assert list(settings.supersample.size) == ["1", "01", "1.50", "true"]
    assert (settings.design.expensive, settings.compare) == (("crp",), ("raking",))
    assert settings.imputation.chains == 20


def test_the_resolved_config_loads_again(load):
    text = TEXT.replace("sub}", "{draw: {F: 5}}}").replace(
        "event: d", "event: d, event_value: [1, x], restrict: {a: 1, b: [u], c: {range: [1, ~]}}"
    )
    settings = load(text + "variables: {crp: {standardize: {within: sex}, range: [0, .inf]}}")
    assert load_settings(settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT + "imputaton: {}", "Unknown key 'imputaton'. Did you mean 'imputation'?"),
        (TEXT.replace("event", "evnt"), "Unknown key 'cohort.evnt'. Did you mean 'event'?"),
        (TEXT + "variables: {x: {standardise: true}}", "Did you mean 'standardize'?"),
        (TEXT + "variables: {x: {standardize: {withn: a}}}", "Did you mean 'within'?"),
        (TEXT + "chains: 5", "It belongs under 'imputation'"),
        (TEXT + "imputation: {m: 5}", "Known here: method, chains"),
        (
            TEXT + "imputation: {chains: 1}",
            "'imputation.chains' should be greater than or equal to 2",
        ),
        (TEXT + "imputation: {chains: many}", "should be a whole number, not 'many'"),
        (TEXT + "imputation: {method: rf}", "should be 'smcfcs' or 'mice', not 'rf'"),
        (TEXT + "imputation: 5", "'imputation' should be a set of 'key: value' entries"),
        (TEXT + "supersample: {size: {F: -1}}", "'supersample.size.F' should be greater"),
        (TEXT + "variables: {x: {range: [5, 1]}}", "[lowest, highest]"),
        (TEXT + "variables: {x: {range: [5]}}", "[lowest, highest]"),
        (TEXT + "variables: {x: {type: count, detection_limit: 1}}", "for continuous variables"),
        (TEXT.replace("sub}", "{draw: 0}}"), "'design.subcohort.draw' should be greater than 0"),
        (TEXT.replace(", event: d", ""), "'cohort.event' is required"),
        (TEXT.replace("crp,", "[],"), "design.expensive is missing"),
        (TEXT + "compare: [prentise]", "Did you mean 'prentice'?"),
        (TEXT + "model: {ties: breslow}", "line 4: 'model' was already set on line 3"),
        (TEXT + "imputation:\n\tchains: 5", "Use spaces, not tabs"),
        (TEXT + 'output: "C:\\data"', "Write a path with /"),
        (TEXT + "seed: !!python/name:os.getpid", "line 4: not valid YAML"),
        (TEXT + "seed: &a [*a]", "not valid YAML"),
        ("id,time\n1,2", "holds no settings"),
        ("", "holds no settings"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_gets_one_short_line(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as raised:
        check_plan(load(text))
    assert "\n" not in str(raised.value)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="Cannot read the config"):
        load_settings(tmp_path / "none.yaml")
