"""Each person's chance of being assayed, by the one rule that serves every design.

A member of the subcohort is assayed. So is a share f of an outcome's other cases: all of them if
the outcome was sampled, and none if it was not. With p the chance of being a member, a case's
chance is p + (1 - p) f. It does not depend on which outcome is being analysed.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.design import CENSUS, SamplingDesign
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.designs.design import Design
from supercohort.designs.outcomes import case_groups, each_group, rates_differ
from supercohort.designs.sample_alone import unlisted_people
from supercohort.errors import InputError

MOSTLY_ASSAYED = 0.8  # of the subcohort's share; the rest are then taken for failed assays
_ENOUGH = 10  # people, to judge a share by


class AssayedCases(NamedTuple):
    """What the assays show of the cases. Both are of the people who have any of the outcomes."""

    certain: Flags  # other outcomes' cases, all of whom were meant to be assayed
    # Of this outcome's cases, and 0 for those without an assay. None if all had the same chance.
    chances: Floats | None

    @property
    def key(self) -> bytes:
        """Markers with the same key have the same design."""
        return self.certain.tobytes() + (b"" if self.chances is None else self.chances.tobytes())


class AssayChances:
    """Of the people in `rows`, whose `event` is the outcome to analyse."""

    def __init__(self, draw: Draw, rows: Ints, event: Flags, mask: bool = False) -> None:
        """With `mask`, values outside the sample are hidden, so the cohort is never a census."""
        self._draw, self._rows, self._event, self._mask = draw, rows, event, mask
        present = np.bincount(draw.stratum[rows], minlength=len(draw.stratum_names)) > 0
        self._stratum = (present.cumsum() - 1)[draw.stratum[rows]]
        self._names = tuple(np.array(draw.stratum_names, object)[present])
        self._subcohorts = {name: members[rows] for name, members in draw.subcohorts.items()}
        self._member = np.any(list(self._subcohorts.values()), axis=0)
        self._cases = np.flatnonzero(draw.any_case[rows] | event)
        self._outcomes = draw.cases[:, rows[self._cases]]
        self._listed = draw.listed[rows[self._cases]]
        # With several subcohorts, only someone who is in them all is due to have every assay.
        self._due = np.all(list(self._subcohorts.values()), axis=0)

    def design(self, assayed: Flags) -> Design:
        """`assayed` are the people who have every expensive variable."""
        design = self.design_given(self.assayed_cases(assayed))
        doubts = (*self._doubt_unlisted(), *self.doubt_unassayed(assayed))
        return replace(design, notes=(*design.notes, *doubts))

    def assayed_cases(self, assayed: Flags) -> AssayedCases:
        if self._draw.is_matched and self._draw.chances is None:  # the sets alone have no weights
            return AssayedCases(np.zeros(len(self._cases), dtype=bool), None)
        usual = _share(assayed, self._due)
        is_census = self._draw.extent == "cohort" and not self._mask and assayed.mean() >= CENSUS
        own, due, assayed = self._event[self._cases], self._due[self._cases], assayed[self._cases]
        groups = case_groups(self._outcomes, assayed & self._listed)
        certain = np.zeros_like(own)
        for _, group in each_group(np.where(self._listed & (not is_census), groups, -1)):
            outside = group & ~due if (group & ~due).any() else group
            certain |= group & ~own & (_share(assayed, outside) >= MOSTLY_ASSAYED * usual)
        # In a random subcohort p is one number, so only the groups can make the chances differ.
        classes = 2 * (groups + 1) + due * (self._draw.chances is not None)
        is_listed = self._listed[own].all()
        if self._draw.extent == "unweighted":
            is_partly_listed = not is_listed and self._listed[own].any()
            if is_partly_listed or rates_differ(classes[own], assayed[own]):
                raise InputError(
                    "Some of this outcome's cases were assayed for another of the `outcomes`, and "
                    "the rest only in the subcohort. Their weights need the size of the cohort: "
                    "set cohort.size."
                )
            return AssayedCases(np.zeros_like(own), None)
        if is_listed and not rates_differ(classes[own], assayed[own]):
            return AssayedCases(certain, None)
        return AssayedCases(certain, own * self._by_the_rule(groups, assayed, usual))

    def _by_the_rule(self, groups: Ints, assayed: Flags, usual: float) -> Floats:
        """p + (1 - p) f, where p is lowered by the share of members whose assay failed."""
        due, stratum = self._due[self._cases], self._stratum[self._cases]
        p = self._chance_of(self._due)[self._cases]
        chances = np.zeros(len(groups))
        for _, group in each_group(groups + 1):
            members, outside = group & due, group & ~due & self._listed
            success = _share(assayed, members) if members.sum() >= _ENOUGH else usual
            counts = np.bincount(stratum, outside)
            f = np.bincount(stratum, outside & assayed) / np.maximum(counts, 1)
            f = np.where(counts >= _ENOUGH, f, _share(assayed, outside))[stratum]
            drawn = (members | outside) & assayed
            chances[drawn] = (p * success + (1 - p) * f)[drawn]
        return chances

    def design_given(self, cases: AssayedCases) -> Design:
        draw, event, member = self._draw, self._event, self._member
        subcohorts, sampling = self._subcohorts, self._counted
        if draw.chances is not None or cases.chances is not None:
            p = self._chance_of(member)
            chances = np.where(event, 1, np.where(member, p, 0))
            if cases.chances is not None:
                chances[event] = cases.chances[event[self._cases]]
            if draw.is_matched:
                # A case may have had no chance of being a control. It is the controls and the
                # assayed cases together who are a sample of everyone.
                member, p = chances > 0, np.where(event, chances, p)
                subcohorts = dict.fromkeys(subcohorts, member)
            known = SamplingDesign.known(chances, chances > 0)
            sampling = replace(known, membership=p, extent=draw.extent)
        if cases.certain.any():
            certain = np.zeros_like(event)
            certain[self._cases] = cases.certain
            sampling = replace(sampling, other_cases=certain)
        return Design(event, self._stratum, self._names, member, subcohorts, draw.notes, sampling)

    @cached_property
    def _counted(self) -> SamplingDesign:
        """The design in which weights come from counting each stratum's people."""
        if self._draw.sizes is None:
            return SamplingDesign(extent=self._draw.extent)
        unlisted = unlisted_people(self._draw)
        totals = np.bincount(self._draw.stratum, unlisted).astype(float)[
            self._draw.stratum[self._rows]
        ]
        return SamplingDesign(unlisted=unlisted[self._rows], unlisted_total=totals, extent="sample")

    def _chance_of(self, members: Flags) -> Floats:
        if self._draw.chances is not None:
            return self._draw.chances[self._rows]
        noncases, people = ~self._event, self._counted.people(len(members))
        totals = np.maximum(np.bincount(self._stratum, people * noncases), 1)
        return (np.bincount(self._stratum, members & noncases) / totals)[self._stratum]

    def _doubt_unlisted(self) -> Iterator[Note]:
        if self._draw.chances is None and not self._listed[self._event[self._cases]].all():
            yield Note(
                "cases_not_listed",
                "Apart from other outcomes' cases, the file lists this outcome's cases only in the "
                "subcohort, so those were weighted up to stand for the rest. If the file does hold "
                "them all, mark as members only those who were drawn into the subcohort.",
                "warning",
            )

    def doubt_unassayed(self, assayed: Flags, marker: str = "") -> Iterator[Note]:
        """Of an outcome that seems not to have been sampled, in a study of several."""
        if len(self._outcomes) < 2 or self._draw.is_matched:
            return
        outside = self._event & ~self._due
        share = _share(assayed, outside)
        if outside.any() and share < MOSTLY_ASSAYED * _share(assayed, self._due):
            yield Note(
                "cases_not_assayed",
                "Only {share:.0%} of this outcome's cases outside the subcohort "
                + ("have '{variable}'" if marker else "were assayed")
                + ", so those with an assay were weighted up to stand for the rest. If some were "
                "assayed for an outcome that `outcomes` does not list, add it, or the weights are "
                "wrong.",
                "warning",
                share=share,
                variable=marker,
            )


def design_without_outcome(draw: Draw, rows: Ints, assayed: Flags) -> Design:
    """As if nobody were a case, for the cut points and SDs that all the outcomes share.

    The subcohort alone then stands for the cohort. Matched controls cannot, as some cases had no
    chance of being one, so there the cases who were assayed for certain stand for themselves.
    """
    nobody = np.zeros(len(rows), dtype=bool)
    if draw.sizes is not None:
        draw = replace(draw, listed=np.zeros_like(draw.listed))
    design = AssayChances(draw, rows, nobody, mask=True).design(assayed)
    certain = design.sampling.other_cases
    if certain is None or not draw.is_matched:
        return design
    member = design.subcohort | certain
    return replace(
        design,
        subcohort=member,
        subcohorts=dict.fromkeys(design.subcohorts, member),
        sampling=design.sampling.with_weight(certain, 1.0),
    )


def _share(marked: Flags, among: Flags) -> float:
    return int(np.count_nonzero(marked & among)) / max(int(np.count_nonzero(among)), 1)
