"""Rule `gather`: add the sample's auxiliary values, so that a chain loads nothing larger."""

from supercohort.core.cleaned import Auxiliary
from supercohort.core.results import Sample
from supercohort.stages.records import Stored
from supercohort.steps.impute import add_auxiliary


def run(sample: Stored, auxiliary: Stored) -> Sample:
    return add_auxiliary(sample.load(Sample), auxiliary.load(Auxiliary))
