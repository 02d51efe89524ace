"""The sentences of the methods that say how the sample was drawn."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from supercohort.config.study import Draw, NestedSettings
from supercohort.core.cohort import Cohort
from supercohort.core.phrases import counted, listed
from supercohort.report import wording
from supercohort.report.design_words import comparison_group, describe_matching, describe_sets
from supercohort.report.references import Citations
from supercohort.report.views import ModelView

_MOST_NAMES = 12


def sampling(view: ModelView, cite: Citations) -> Iterator[str]:
    cohort, design = view.cleaned.cohort, view.settings.design
    if design.nested:
        yield from _matched_sets(view, design.nested, cite)
        return
    if design.subcohort is None:
        cases = counted(int(cohort.event.sum()), "case")
        yield f"We analysed a cohort of {_size(view)} people, with {cases}. All were assayed."
        return
    strata = f", stratified by {listed(design.strata, _MOST_NAMES)}" if design.strata else ""
    size = "" if cohort.design.extent == "unweighted" else f" of {_size(view)} people"
    cases = counted(int(cohort.event.sum()), "case")
    members = f"a subcohort of {cohort.subcohort.sum():,}"
    if design.probability:
        members = f"a sample of {np.count_nonzero(cohort.subcohort & ~cohort.event):,} non-cases"
    study = f"a case-cohort study {cite('prentice')}{size}"
    yield f"We analysed {study}, with {cases} and {members}{strata}."
    if isinstance(design.subcohort, Draw):
        yield "The subcohort was drawn at random for this analysis."
    if cohort.own_subcohorts:
        yield "Each expensive variable had its own subcohort, and this number counts them all."
    if design.probability:
        yield from _own_chances(cohort, design.probability, view.settings.cohort.assay_list)
    if cohort.expensive:
        expensive = listed(cohort.expensive, _MOST_NAMES)
        yield f"The design measures {expensive} in the cases and the subcohort."
    if not cohort.is_whole:
        yield _sample_alone(view)
    if design.mask:
        yield "Any values of other people were hidden from the case-cohort analyses."


def _matched_sets(view: ModelView, nested: NestedSettings, cite: Citations) -> Iterator[str]:
    cohort = view.cleaned.cohort
    sets, controls = cohort.sets, comparison_group(cohort)
    assert sets
    size = f" within a cohort of {_size(view)} people" if cohort.is_whole else ""
    yield (
        f"We analysed a nested case-control study{size}, with "
        f"{counted(int(cohort.event.sum()), 'case')} and {describe_sets(sets)}."
    )
    matching = describe_matching(nested)
    yield (
        "Controls were drawn from those at risk at the time of their case's event"
        f"{f', and matched on {matching}' if matching else ''}."
    )
    repeated = np.count_nonzero(np.bincount(sets.person[~sets.case]) > 1)
    if (later := np.count_nonzero(controls & cohort.event)) or repeated:
        yield (
            f"Of the {controls.sum():,} people drawn as controls, {repeated:,} served in more than "
            f"one set and {later:,} became cases."
        )
    if cohort.expensive:
        expensive = listed(cohort.expensive, _MOST_NAMES)
        yield f"The design measures {expensive} in the cases and the controls."
    if not cohort.is_whole:
        yield (
            "Only the records of the matched sets were available, so means, SDs and cut points are "
            "those of the controls."
        )
        return
    yield (
        "The weighted analyses break the matching: a case has a weight of 1, and any other control "
        f"the inverse of their probability of ever being drawn {cite('samuelsen_nested')}. Their "
        "variances take the draws to be independent."
    )
    if view.settings.design.mask:
        yield "Any values of other people were hidden from the analyses of the sample."


def _size(view: ModelView) -> str:
    cohort = view.cleaned.cohort
    estimated = view.cleaned.exclusions or view.settings.design.probability
    return "about " * bool(estimated and not cohort.is_whole) + wording.count(cohort.people.sum())


def _own_chances(cohort: Cohort, column: str, assay_list: Path | None) -> Iterator[str]:
    source = (
        "which rose with their expected number of events under a Cox model of the low-cost "
        "variables"
        if assay_list and column == "probability"
        else f"given in '{column}'"
    )
    yield (
        f"People were drawn with known, unequal probabilities, {source}. They were weighted by "
        "their inverse, and the variances take the draws to be independent."
    )
    weights = cohort.design.known_weights(len(cohort))[cohort.event]
    if (weights != 1).any():
        yield (
            f"The cases were sampled too: {np.count_nonzero(weights):,} stand for about "
            f"{weights.sum():,.0f}."
        )


def _sample_alone(view: ModelView) -> str:
    if view.cleaned.cohort.design.extent == "unweighted":
        return (
            "Only the sample's records were available, without the cohort's size, so means, SDs "
            "and cut points are those of the subcohort."
        )
    text = "Only the sample's records were available, so they were weighted to the cohort"
    if view.cleaned.exclusions:
        text += ", which each exclusion reduced by the people whom that record stood for"
    return f"{text}."
