"""Every pair of a design, a coding and a feature, in one of the cells of `matrix.py`."""

from itertools import combinations

import pytest

from supercohort import InputError
from tests.designs.matrix import CELLS, faults

WITHOUT_WEIGHTS = ("unknown size", "sets alone")


def covering(cells):
    """Greedily, the few cells that hold every pair."""
    pairs = {cell: set(combinations(cell, 2)) for cell in cells}
    left = set().union(*pairs.values())
    while left:
        yield (best := max(cells, key=lambda cell: len(pairs[cell] & left)))
        left -= pairs[best]


def refusal(design, coding, feature):
    """Why the file cannot give the answer, if it cannot."""
    if design in WITHOUT_WEIGHTS and feature == "risk":
        return "risk needs sampling weights"
    if design == "unknown size" and coding in ("flagged", "unflagged", "mixed"):
        return "does not say which of them were drawn"
    if design == "chances alone" and coding == "other cases" and feature != "outcomes":
        return "set cohort.size"
    return None


POSSIBLE = list(covering([cell for cell in CELLS if not refusal(*cell)]))
IMPOSSIBLE = [cell for cell in CELLS if refusal(*cell)][::4]
# Here the file also lists another outcome's cases, who were not assayed.
IMPOSSIBLE.append(("unknown size", "flagged", "outcomes"))


@pytest.mark.parametrize("cell", POSSIBLE, ids=", ".join)
def test_every_estimate_is_the_full_cohorts(cell):
    assert faults(*cell) == []


@pytest.mark.parametrize("cell", IMPOSSIBLE, ids=", ".join)
def test_what_the_file_cannot_give_is_refused(cell):
    with pytest.raises(InputError, match=refusal(*cell)):
        faults(*cell)
