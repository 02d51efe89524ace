"""A study's config as `select` reads it, before there are biomarkers or a subcohort."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from supercohort.config.cells import OutcomeSettings
from supercohort.config.cleaning import CleaningSettings
from supercohort.config.files import LAB_KEYS, each_path
from supercohort.config.loading import UNKNOWN, load_settings, merged
from supercohort.config.settings import Settings
from supercohort.config.study import CohortSettings, Draw
from supercohort.config.yaml_file import read_yaml
from supercohort.errors import InputError

_OF_THE_DRAW = ("subcohort", "subcohort_value", "strata", "probability", "nested")
_NO_BIOMARKER = "(not yet named)"


@dataclass(frozen=True)
class Selection:
    # Their `design.subcohort` is the column to top up, or else a `Draw` that is never made.
    settings: Settings
    ignored: str | None  # the column of a subcohort that is not topped up

    @property
    def tops_up(self) -> bool:
        return not isinstance(self.settings.design.subcohort, Draw)

    @property
    def expensive(self) -> list[str]:
        return [name for name in self.settings.design.expensive if name != _NO_BIOMARKER]

    @property
    def outcomes(self) -> dict[str, CleaningSettings]:
        cleaning = self.settings.cleaning.as_used(with_auxiliary=False)
        outcomes = self.settings.outcomes or {cleaning.cohort.event: OutcomeSettings()}
        return {
            name: cleaning.model_copy(update={"cohort": own.applied(cleaning.cohort), "seed": 0})
            for name, own in outcomes.items()
        }


def load_selection(
    source: Mapping[str, Any] | str | Path,
    top_up: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> Selection:
    folder, config = None, source
    if isinstance(source, str | Path):
        path = Path(source).expanduser()
        folder, config = path.parent, read_yaml(path)
    if not isinstance(config, Mapping):
        raise InputError("The config should be a dict or the path of a YAML file.")
    config = merged(config, overrides or {})
    design, column = config.get("design") or {}, None
    if isinstance(design, Mapping):
        design = {k: v for k, v in design.items() if v and UNKNOWN not in str(v)}
        column = design["subcohort"] if isinstance(design.get("subcohort"), str) else None
        if not top_up:
            design = {key: value for key, value in design.items() if key not in _OF_THE_DRAW}
            design["subcohort"] = {"draw": 1}
        elif column is None:
            raise InputError(
                "A top-up needs design.subcohort to name the column that marks the existing "
                "subcohort, with design.strata or design.probability if it had them."
            )
        design.setdefault("expensive", [_NO_BIOMARKER])
    if isinstance(cohort := config.get("cohort"), Mapping) and cohort.get("size") is not None:
        raise InputError("Choosing whom to assay needs the whole cohort. Remove cohort.size.")
    settings = load_settings({**config, "design": design}, folder)
    settings = settings.model_copy(update={"cohort": _existing(settings.cohort, top_up)})
    return Selection(settings, None if top_up or column == "selected" else column)


def _existing(cohort: CohortSettings, top_up: bool) -> CohortSettings:
    """Without the files that are still to come: the lab's, and the list itself."""

    def arrived(files: Any) -> Any:
        if isinstance(files, dict):
            return {study: own for study in files if (own := arrived(files[study]))} or None
        return tuple(filter(Path.exists, each_path(files))) or None

    update = {"biomarker_file": arrived(cohort.biomarker_file)}
    if update["biomarker_file"] is None:
        update |= {key: CohortSettings.model_fields[key].default for key in LAB_KEYS}
    return cohort.model_copy(update=update if top_up else update | {"assay_list": None})
