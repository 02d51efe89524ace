"""A subcohort that was drawn with chances of the study's own: `design.probability`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from supercohort.cleaning.design import Design, members_of_any
from supercohort.cleaning.roles import Roles
from supercohort.cleaning.rows import RowNamer, refuse_rows
from supercohort.cleaning.subcohort_cases import describe_fault
from supercohort.core.arrays import Flags, Floats
from supercohort.core.design import SamplingDesign
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.table import Field

_ROUNDING = 1e-6
_LIKELIER = 1.5  # than non-cases, for sampled cases; also how far a total may be off
_UNMISTAKABLE = 4  # standard errors


def without_chance(fields: Mapping[str, Field], event: Flags, roles: Roles) -> Flags:
    """People who could not have been drawn, such as for lack of a specimen. Nobody stands for them.

    In a file that gives 0 to everyone who was not drawn, it only means that.
    """
    chances = fields[roles.settings.design.probability or ""].values
    outside, possible = ~members_of_any(fields, roles), chances > 0
    telling = (outside & possible & ~event).any() and (possible & event).any()
    return outside & (chances == 0) & telling


def with_chances(
    design: Design, fields: Mapping[str, Field], roles: Roles, name_row: RowNamer, of_assay: bool
) -> Design:
    name, size = roles.settings.design.probability or "", roles.settings.cohort.size
    chances, event, member = fields[name].values, design.event, design.subcohort
    _check_chances(name, chances, member & ~event, name_row)
    chances = np.where(chances > 0, np.minimum(chances, 1), np.nan)
    assayed = np.any([fields[other].filled for other in roles.expensive], axis=0)
    assayed = event & (assayed if roles.expensive else True)
    taken = sampled_cases(chances, design, assayed, size is None, of_assay)
    drawn, own = (event, np.ones(len(event))) if taken is None else taken
    sampling = SamplingDesign.known(np.where(event, own, chances), np.where(event, drawn, member))
    notes = list(_describe_cases(sampling, event) if taken else ())
    fault = describe_fault(member, assayed, np.nan_to_num(chances, nan=1), event)
    if taken and own is chances:
        member = np.where(event, drawn, member)
    elif fault or not (chances[event] < 1).all():
        # The file does not say which cases the draw held, so each is a member for certain.
        member, chances = member | event, np.where(event, 1, chances)
        if fault and size is not None and (fields[name].values[event] < 1).any():
            notes.append(doubt_cases(name, fault))
    design = replace(
        design,
        subcohort=member,
        subcohorts=dict.fromkeys(design.subcohorts, member),
        sampling=replace(sampling, membership=chances, extent="sample" if size else "cohort"),
    )
    if size is None:
        notes += _doubt_total(name, design, int(np.count_nonzero(~event)))
    return replace(design, notes=(*design.notes, *notes))


def _check_chances(name: str, chances: Floats, drawn: Flags, name_row: RowNamer) -> None:
    key = f"design.probability: '{name}'"
    if (chances[drawn] > 1 + _ROUNDING).any():
        are_weights = not (chances[drawn] < 1 - _ROUNDING).any()
        raise InputError(
            f"{key} has values above 1, so it holds {'' if are_weights else 'percentages or '}"
            "weights, and not probabilities. Add a column of 1 / weight"
            f"{'' if are_weights else ', or of percentage / 100,'} and name that one. Weights must "
            "be those of the draw, not rescaled to a mean of 1."
        )
    refuse_rows(
        (chances < 0) | (chances > 1 + _ROUNDING),
        name_row,
        f"{key} is not between 0 and 1",
        "Correct it, or list the value in cohort.missing_codes.",
    )
    refuse_rows(
        drawn & ~(chances > 0),
        name_row,
        f"{key} is empty or 0 for a member of the subcohort",
        "Give the chance with which they were drawn.",
    )


def sampled_cases(
    chances: Floats, design: Design, assayed: Flags, listed: bool, of_assay: bool
) -> tuple[Flags, Floats] | None:
    """Which cases were drawn, and with what chance. None if the study took them all.

    The column may hold a case's chance of being in the subcohort, or of being assayed at all.
    `of_assay` says that another outcome's cases have a chance of 1, which shows it is the second.
    """
    event, member = design.event, design.subcohort
    drawn = assayed | (member & event)
    if not drawn.any() or np.isnan(chances[drawn]).any() or (chances[drawn] == 1).all():
        return None
    if not listed:
        undivided = member[event].all() or not member[event].any()
        others = chances[member & ~event & (chances < 1)]  # not another outcome's cases
        likelier = len(others) and chances[event].mean() > _LIKELIER * others.mean()
        is_sample = (undivided and likelier) or (of_assay and member[event].all())
        return (event, chances) if is_sample else None
    cases = np.count_nonzero(event)
    if abs(np.log((1 / chances[drawn]).sum() / cases)) < abs(np.log(drawn.sum() / cases)):
        return drawn, chances
    inside, outside = assayed[event & member], assayed[event & ~member]
    if len(inside) and len(outside):
        overall = assayed[event].mean()
        error = np.sqrt(overall * (1 - overall) * (1 / len(inside) + 1 / len(outside)))
        if inside.mean() - outside.mean() > 3 * error:  # the subcohort's, and a share of the rest
            return assayed, (chances * inside.mean() + (1 - chances) * outside.mean())
    return None


def _describe_cases(sampling: SamplingDesign, event: Flags) -> Iterator[Note]:
    weights = sampling.known_weights(len(event))[event]
    yield Note(
        "sampled_cases",
        f"By design.probability the cases were sampled too: {np.count_nonzero(weights):,} stand "
        f"for about {weights.sum():,.0f}. If the study took them all, give them a chance of 1.",
    )


def doubt_cases(name: str, fault: str) -> Note:
    message = (
        f"design.subcohort marks {fault}. The file was taken to hold all the cohort's cases. If it "
        f"holds a sample of them, mark those as members, with their own chances in '{name}'."
    )
    return Note("subcohort_cases", message, "warning")


def _doubt_total(name: str, design: Design, noncases: float) -> Iterator[Note]:
    weights = design.sampling.known_weights(len(design.event))[~design.event]
    total, error = weights.sum(), np.sqrt(weights @ (weights - 1))
    far = not noncases / _LIKELIER < total < noncases * _LIKELIER
    if far and abs(total - noncases) > _UNMISTAKABLE * error * max(1, noncases / total) ** 0.5:
        yield Note(
            "chances_do_not_add_up",
            f"By '{name}', the subcohort stands for about {total:,.0f} non-cases, but the cohort "
            f"has {noncases:,.0f}. design.probability must be each person's chance of being drawn, "
            "not a multiple of it. Check it, and that the file holds everyone who was drawn.",
            "warning",
        )
