"""The text of a starter config. It holds column names and counts, and nobody's values."""

import json
import keyword
import os
import re
from functools import partial
from pathlib import Path

import yaml

from supercohort.cli.starter.column_profiles import (
    FEW_VALUES,
    Profile,
    profile_columns,
    read_values,
)
from supercohort.cli.starter.guessing import Guess, guess_roles, is_telling, member_code
from supercohort.cli.starter.matched_sets import Sets
from supercohort.cli.starter.panel import Panel, find_panel, without_markers
from supercohort.config.files import FileSettings
from supercohort.config.loading import UNKNOWN
from supercohort.reading.formats.opening import open_source

BEFORE_THE_LAB = "No assays yet? Leave `subcohort` as it is: `supercohort select` draws one."
_MOST_EXPENSIVE = 10  # more are a panel to choose from, and not one model
_VARIABLES = """\
# Numbers are continuous, 0/1 is binary and text is categorical, unless you say otherwise.
# variables:
#   NAME: {type: categorical, reference: LEVEL}
#   OTHER: {range: [LOWEST, HIGHEST], standardize: true}
"""
_IMPUTATION = """
supersample:
  method: influence  # influence | random | all

imputation:
  method: smcfcs  # smcfcs | mice
  chains: 20
  iterations: 20
"""


def starter_config(data: Path, folder: Path, sheet: str | None) -> str:
    """`folder` is where the config will be, since its paths are relative to it."""
    source = open_source(data, FileSettings(sheet=sheet))
    profiles = profile_columns(source, is_telling)
    guess = guess_roles(profiles, partial(read_values, source))
    if panel := find_panel(source.header.names, profiles, guess):
        guess = without_markers(guess, panel)
    path = Path(os.path.relpath(data.parent.resolve() / data.name, folder.resolve())).as_posix()
    sections = [
        ["# A starter config. Lines marked as guesses come from column names and missing values."],
        ["seed: 1", "output: results"],
        ["cohort:", f"  file: {_scalar(path)}"]
        + ([f"  sheet: {_scalar(sheet)}"] if sheet else [])
        + _cohort(guess),
        _design(guess, panel),
        _model(guess, panel),
        *([_scan(panel)] if panel else []),
        (_VARIABLES if guess.is_sample_alone or panel else _VARIABLES + _IMPUTATION).splitlines(),
        _columns(profiles, len(source.header.names)),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _scalar(text: str) -> str:
    """Quoted where YAML would read something else, such as no, 1 or a: b."""
    if re.fullmatch(r"[A-Za-z][\w./-]*", text) and yaml.safe_load(text) == text:
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _line(key: str, profile: Profile | None, meaning: str) -> str:
    if profile is None:
        return f"  {key}: {UNKNOWN}  # {meaning}"
    return f"  {key}: {_scalar(profile.name)}  # guess: {meaning}"


def _cohort(guess: Guess) -> list[str]:
    lines = [_line("id", guess.id, "identifies a person")] if guess.id else []
    if guess.time or not (guess.sets and guess.is_sample_alone):
        lines.append(_line("time", guess.time, "the time or date of exit"))
    if guess.time and "date" in (guess.time.kind, guess.entry and guess.entry.kind):
        lines.append(_line("origin", guess.entry, "the date that follow-up is counted from"))
    elif guess.entry:
        key = "entry" if guess.entry.kind == "number" else "origin"
        lines.append(_line(key, guess.entry, "when follow-up starts"))
    lines.append(_line("event", guess.event, "marks the cases"))
    if guess.event and guess.event.smallest == 1:
        lines.append("  event_value: 2  # guess: the code that means the event")
    if guess.is_sample_alone and guess.sets:
        lines += [
            "  # Everyone is in a matched set or a case, so this seems to be the sample alone.",
            "  size: unknown  # only `conditional` runs; the others need the whole cohort's file",
        ]
    elif guess.is_sample_alone:
        lines += [
            "  # Everyone is a case or in the subcohort, so this seems to be the sample alone.",
            "  size: unknown  # the cohort's size, or {STRATUM: size}"
            + ("" if guess.probability else "; without it only prentice runs"),
        ]
    if guess.id and guess.subcohort and not (guess.expensive or guess.is_sample_alone):
        lines.append("  # biomarker_file: lab.csv  # if the assays are in a file of their own")
    if guess.sets and guess.sets.blank is not None:
        codes = f"{{{_scalar(guess.sets.column.name)}: [{guess.sets.blank}]}}"
        return [*lines, f"  missing_codes: {codes}  # guess: the code of those in no set"]
    return [*lines, "  missing_codes: []  # such as [-9, 999]"]


def _chosen(guess: Guess) -> list[Profile]:
    return guess.expensive if len(guess.expensive) <= _MOST_EXPENSIVE else []


def _scan(panel: Panel) -> list[str]:
    term = "scale(log(marker))" if panel.is_positive else "scale(marker)"
    return [
        "scan:  # one fit for each marker, added to the formula above",
        f"  markers: [{', '.join(map(_scalar, panel.markers))}]  # guess: {panel.count:,} columns",
        f"  term: {term}  # guess: per SD; leave out log() if the values are logs already",
    ]


def _design(guess: Guess, panel: Panel | None) -> list[str]:
    drawn = _nested(guess.sets) if guess.sets else _subcohort(guess)
    if panel:
        return ["design:", *drawn]
    meaning = f"measured only in the cases and the {'controls' if guess.sets else 'subcohort'}"
    names = ", ".join(_scalar(profile.name) for profile in _chosen(guess))
    if guess.expensive and not names:
        meaning = f"which of the {len(guess.expensive):,} or more biomarkers below go in the model?"
    return [
        "design:",
        f"  expensive: [{names}]  # guess: {meaning}"
        if names
        else f"  expensive: [{UNKNOWN}]  # {meaning}",
        *drawn,
    ]


def _nested(sets: Sets) -> list[str]:
    exact = ", ".join(map(_scalar, sets.matched_on))
    calipers = ", ".join(f"{_scalar(name)}: {_number(width)}" for name, width in sets.within)
    return [
        "  nested:  # take the matching from the study's protocol: the weights depend on it",
        "  " + _line("set", sets.column, "the matched set of each case and control"),
        f"    matched_on: [{exact}]  # guess: where a control equals their case",
        f"    within: {{{calipers}}}  # guess: calipers, as COLUMN: width; for dates in days",
    ]


def _number(value: float) -> str:
    """Without an exponent, which YAML may take for text."""
    return f"{value:.12f}".rstrip("0").rstrip(".")


def _subcohort(guess: Guess) -> list[str]:
    code = guess.subcohort and member_code(guess.subcohort)
    return [
        *([] if guess.subcohort else [f"  # {BEFORE_THE_LAB}"]),
        _line("subcohort", guess.subcohort, "marks the subcohort"),
        *([f"  subcohort_value: {code}  # guess: the code that marks a member"] if code else []),
        "  strata: []  # the columns, if any, within which the subcohort was sampled",
        *_chances(guess),
    ]


def _chances(guess: Guess) -> list[str]:
    if guess.probability:
        return [_line("probability", guess.probability, "each person's chance of being drawn")]
    if guess.weight:
        return [
            f"  # {_scalar(guess.weight.name)} looks like sampling weights. If they vary,",
            "  # add a column of 1 / weight, and name it here.",
            "  # probability: COLUMN",
        ]
    return []


def _model(guess: Guess, panel: Panel | None) -> list[str]:
    constant = guess.sets.matched_on if guess.sets and guess.is_sample_alone else ()
    terms = [_term(p.name) for p in (*guess.low_cost, *_chosen(guess)) if p.name not in constant]
    formula = " + ".join(terms if _chosen(guess) or (panel and terms) else [*terms, UNKNOWN])
    return [
        "model:",
        "  # Also log(x), a * b, ns(x, 3) and strata(centre).",
        f"  formula: {_scalar(formula)}  # guess: write your own model",
    ]


def _term(name: str) -> str:
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def _columns(profiles: list[Profile], total: int) -> list[str]:
    lines = [f"# {len(profiles[0].filled):,} rows. {len(profiles):,} of {total:,} columns:"]
    width = min(30, max(len(_scalar(profile.name)) for profile in profiles))
    for profile in profiles:
        missing = int((~profile.filled).sum())
        gaps = f", {missing:,} missing" if missing else ""
        lines.append(f"#   {_scalar(profile.name):<{width}}  {_describe(profile)}{gaps}")
    return lines


def _describe(profile: Profile) -> str:
    if profile.kind == "unclear":
        return "unclear (if you use it, `supercohort check` says what it needs)"
    if profile.kind == "date":
        return "dates"
    if profile.is_yes_no:
        return "yes/no"
    kind = "text" if profile.kind == "text" else "numbers"
    few = profile.kind == "text" or profile.distinct <= FEW_VALUES
    return f"{kind}, {profile.distinct:,} distinct" if few else kind
