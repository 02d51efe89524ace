"""From a simulation's config to a checked study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from supercohort.config.loading import load_settings, merged
from supercohort.config.messages import validated
from supercohort.config.method import RiskSettings
from supercohort.config.overrides import overridden
from supercohort.config.settings import Settings
from supercohort.config.study import Draw
from supercohort.errors import InputError, suggestion
from supercohort.estimators.plan import check_plan, risk_leads
from supercohort.estimators.registry import ESTIMATORS
from supercohort.examples.catalogue import SINGLE, example_config
from supercohort.locations import resources_folder
from supercohort.simulation.cohorts.scenario import Scenario
from supercohort.simulation.cohorts.stress import StressScenario
from supercohort.simulation.study.experiments import Arm, Experiment, Study
from supercohort.simulation.study.order import RealCohort, Source, Task
from supercohort.simulation.study.settings import (
    AnalysisEntry,
    Entry,
    GeneratedEntry,
    RealEntry,
    Shared,
    SimulationSettings,
    StressEntry,
)
from supercohort.storage.checksums import checksum

# What the simulation sets itself, and what would change a synthetic cohort's truth.
_NEVER_OVERRIDDEN = (
    *("risk", "cohort.file", "cohort.biomarker_file", "cohort.missing_low_cost"),
    *("cohort.size", "design.probability", "design.nested"),
    *("design.subcohort", "design.mask", "supersample.method", "imputation.method"),
)
_PART_OF_THE_TRUTH = ("model.formula", "design.expensive")
_OWN_KEYS = {
    "supersample.size": "supersample_size",
    "imputation.chains": "chains",
    "imputation.iterations": "iterations",
}


def shipped_studies() -> dict[str, Path]:
    paths = sorted((resources_folder() / "simulation").glob("*.yaml"))
    return {path.stem: path for path in paths}


def home_folder(path: Path, working_folder: Path) -> Path:
    """What a config's paths are relative to. A shipped study never writes into the package."""
    shipped = any(path.resolve() == other.resolve() for other in shipped_studies().values())
    return working_folder if shipped else path.absolute().parent


def load_study(config: Mapping[str, Any], path: Path, folder: Path) -> Study:
    """`config` holds the contents of `path`, and its paths are relative to `folder`."""
    settings = validated(SimulationSettings, config, f"In {path}")
    shared = {key: config[key] for key in Shared.model_fields.keys() & config.keys()}
    experiments = {}
    for name, given in settings.scenarios.items():
        where = f"In {path}, scenario '{name}'"
        keys = shared | (given or {})
        keys["settings"] = merged(settings.settings, keys.get("settings") or {})
        kind = RealEntry if "study" in keys else StressEntry if "stress" in keys else GeneratedEntry
        entry = cast(Entry, validated(kind, keys, where))
        try:
            experiments[name] = _experiment(name, entry, folder)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    output = settings.output or Path("simulations", path.stem)
    return Study((folder / output.expanduser()).resolve(), experiments, settings.reuse_older_code)


def _experiment(name: str, entry: Entry, folder: Path) -> Experiment:
    source = _source(entry, folder).model_copy(update={"sampling": entry.sampling})
    table = entry.paper_table if isinstance(entry, GeneratedEntry) else None
    arms = []
    for label, options in entry.analyses.items():
        task = _task(label, options, source)
        replicates = min(entry.replicates, options.replicates or entry.replicates)
        arms.append(Arm(label, source.key(task), task, replicates))
    experiment = Experiment(name, source, tuple(arms), entry.batch_size, table)
    for arm in arms:
        settings = arm.task.settings(experiment.settings)
        try:
            if entry.sampling and not ESTIMATORS[arm.task.analysis].uses_everyone:
                settings = entry.sampling.settings(settings)
            check_plan(settings)
        except InputError as error:
            reason = str(error).removeprefix("compare: ")
            raise InputError(f"'analyses.{arm.label}': {reason}") from None
    return experiment


def _source(entry: Entry, folder: Path) -> Source:
    overrides = _overrides(entry)
    if isinstance(entry, RealEntry):
        return Source(seed=entry.seed, real=_real_cohort(entry, overrides, folder))
    if isinstance(entry, StressEntry):
        stress = StressScenario(**entry.model_dump(include=set(StressScenario.model_fields)))
        source = Source(seed=entry.seed, stress=stress, overrides=overrides)
    else:
        scenario = Scenario(**entry.model_dump(include=set(Scenario.model_fields)))
        source = Source(seed=entry.seed, generated=scenario, overrides=overrides)
    check_plan(source.settings)
    return source


def _overrides(entry: Entry) -> dict[str, dict[str, Any]]:
    """The entry's `settings`, less those that the scenario's own keys overrule."""
    fixed = _NEVER_OVERRIDDEN + (() if isinstance(entry, RealEntry) else _PART_OF_THE_TRUTH)
    overrides: dict[str, dict[str, Any]] = {}
    for section, keys in entry.settings.items():
        for key, value in keys.items():
            if section in fixed or f"{section}.{key}" in fixed:
                raise InputError(f"'settings.{section}.{key}' is set by the simulation. Remove it.")
            if _OWN_KEYS.get(f"{section}.{key}") not in entry.model_fields_set:
                overrides.setdefault(section, {})[key] = value
    return overrides


def _task(label: str, options: AnalysisEntry, source: Source) -> Task:
    name, key = options.analysis or label, f"analyses.{label}"
    if name not in ESTIMATORS:
        raise InputError(
            f"'{key}': there is no analysis '{name}'.{suggestion(name, list(ESTIMATORS))} "
            f"For a variant, set its `analysis` to one of {', '.join(ESTIMATORS)}."
        )
    if not ESTIMATORS[name].imputes:
        if options.sensitivity:
            raise InputError(f"'{key}.sensitivity' needs an analysis that imputes. Remove it.")
        if options.risk and not ESTIMATORS[name].gives_risk:
            raise InputError(f"'{key}.risk' needs imputation or one of {risk_leads()}. Remove it.")
        if options.changes:
            section = next(iter(options.changes))
            raise InputError(f"'{key}.{section}' would do nothing in '{name}'. Remove it.")
    risk = options.risk
    if risk and not source.real:
        risk = _complete_profiles(risk, source, f"{key}.risk")
    return Task(
        analysis=name,
        changes=options.changes,
        sensitivity=options.sensitivity,
        risk=risk,
        warnings=options.warnings,
    )


def _complete_profiles(risk: RiskSettings, source: Source, key: str) -> RiskSettings:
    """A variable that a profile leaves out is at its reference value."""
    reference = dict.fromkeys(source.settings.design.expensive, 0)
    levels: dict[str, tuple[int, ...]]
    if scenario := source.generated:
        reference = {"z1": 0, "z2": 0, "z3": 1} | reference
        levels = {"z3": (1, 2, 3)} | dict.fromkeys(("z2", *scenario.binary_names), (0, 1))
    else:
        reference, levels = {"z": 0, "male": 0} | reference, {"male": (0, 1)}
    for name, profile in risk.profiles.items():
        for variable, value in profile.items():
            place = f"'{key}.profiles.{name}.{variable}'"
            if variable not in reference:
                hint = suggestion(variable, reference)
                raise InputError(f"{place} is no variable of the model.{hint}")
            if isinstance(value, str) or value not in levels.get(variable, (value,)):
                wanted = " or ".join(map(str, levels.get(variable, ["a number"])))
                raise InputError(f"{place} should be {wanted}, not '{value}'.")
    if min(*risk.times, risk.start or 0) < 0 or min(risk.times) == 0:
        raise InputError(f"'{key}': follow-up begins at 0, so give later times.")
    profiles = {name: reference | profile for name, profile in risk.profiles.items()}
    return risk.model_copy(update={"profiles": profiles})


def _real_cohort(entry: RealEntry, overrides: Mapping[str, Any], folder: Path) -> RealCohort:
    if entry.study in SINGLE:
        config = example_config(entry.study)
        config = config | {"cohort": config["cohort"] | {"file": None}}
        settings = _redrawn(overridden(load_settings(config), overrides), entry)
        return RealCohort(settings=settings, example=entry.study)
    path = folder / Path(entry.study).expanduser()
    if not path.is_file():
        raise InputError(
            f"'study' should be a study's config or one of {', '.join(SINGLE)}, "
            f"but there is no file {path}."
        )
    settings = _redrawn(overridden(load_settings(path), overrides), entry)
    return RealCohort(settings=settings, checksums=tuple(map(_checksum, settings.cohort.paths)))


def _checksum(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"the study's data file {path} does not exist.")
    return checksum(path)


def _redrawn(study: Settings, entry: RealEntry) -> Settings:
    """The study with a subcohort to draw, and without what the replicates do not use."""
    subcohort = Draw(draw=entry.subcohort_size) if entry.subcohort_size else study.design.subcohort
    if not isinstance(subcohort, Draw):
        raise InputError("'subcohort_size' is required, as the study draws no subcohort. Add it.")
    changes: dict[str, dict[str, Any]] = {
        "cohort": {"missing_low_cost": "exclude"},  # the truth needs a complete cohort
        "design": {"subcohort": subcohort, "mask": True},
        "supersample": {"size": entry.supersample_size},
        "imputation": {"chains": entry.chains, "iterations": entry.iterations},
    }
    sections = {
        name: getattr(study, name).model_copy(
            update={key: value for key, value in keys.items() if value is not None}
        )
        for name, keys in changes.items()
    }
    unused = {
        key: Settings.model_fields[key].default
        for key in ("seed", "output", "risk", "main", "compare")
    }
    return study.model_copy(update=sections | unused)
