"""From a field of the file to a typed variable."""

from dataclasses import replace

import numpy as np

from supercohort.cleaning.stray_codes import stray_codes
from supercohort.config.study import VariableSettings
from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.core.variables import Column, Kind, Variable
from supercohort.errors import InputError
from supercohort.reading.named_levels import Levels, distinct_values, find_levels
from supercohort.reading.names import fold
from supercohort.reading.rows import RowNamer, refuse_rows
from supercohort.reading.table import Field
from supercohort.roles import Roles

MAX_LEVELS = 200
MAX_GROUPS = 10_000  # levels of a variable that only splits the baseline hazard or a scaling
MAX_IMPUTED_COUNT = 500


def typed_column(name: str, field: Field, roles: Roles, name_row: RowNamer) -> Column:
    """The column as its settings declare it, or as its values suggest."""
    declared = roles.declared(name)
    if field.kind == "date":
        raise InputError(
            f"Column '{name}' holds dates, which cannot be a predictor. Use a number, such as the "
            "year or the age."
        )
    if not field.filled.any():
        raise InputError(f"Column '{name}' has no values. Check the file, or leave it out.")
    if field.has_limits:
        lower, upper = (_if_any(limits) for limits in (field.limits, field.upper_limits))
        field = replace(field, limits=lower, upper_limits=upper)
    kind = declared.type or _inferred_kind(name, field, roles)
    if field.has_limits and kind != "continuous":
        problem = f"Column '{name}' is {kind}, but has a value such as '<0.5' or '>8'"
        refuse_rows(field.censored, name_row, problem, "Only continuous ones may.")
    if kind == "continuous":
        column = _continuous(name, field, declared)
    elif kind == "count":
        column = _count(name, field, declared, name_row)
    else:
        only_groups = name in roles.groups and name not in roles.predictors
        column = with_levels(name, field, declared, kind, MAX_GROUPS if only_groups else MAX_LEVELS)
    if declared.level_labels and not column.variable.levels:
        raise InputError(
            f"variables.{name}.level_labels: '{name}' is {kind}. Set its type to categorical."
        )
    label = declared.label or ("" if fold(field.label) == fold(name) else field.label)
    return replace(column, variable=replace(column.variable, label=label)) if label else column


def _if_any(limits: Floats | None) -> Floats | None:
    return None if limits is None or np.isnan(limits).all() else limits


def doubt_values(column: Column, field: Field, roles: Roles) -> list[Note]:
    """Judged on the file's values, since a detection limit would hide a code such as -99."""
    name = column.variable.name
    if column.variable.levels:
        return []
    return list(stray_codes(name, field.values, roles.declared(name).range))


def _inferred_kind(name: str, field: Field, roles: Roles) -> Kind:
    declared = roles.declared(name)
    if field.has_limits or declared.has_limit or declared.batch:
        return "continuous"
    if field.kind == "number" and _is_zero_one(field.values):
        return "binary"
    expect = roles.expect(name)
    if field.kind == "text" or expect == "levels":
        return "categorical"
    if name in roles.groups and name not in roles.predictors:
        return "categorical"
    if (
        expect == "any"
        and field.labels
        and np.isin(distinct_values(field.values), list(field.labels)).all()
    ):
        return "categorical"
    return "continuous"


def _is_zero_one(values: Floats) -> bool:
    # The first few values settle it for most columns.
    return all(np.all((v == 0) | (v == 1) | np.isnan(v)) for v in (values[:100], values))


def _continuous(name: str, field: Field, declared: VariableSettings) -> Column:
    values, lower, upper = field.values, field.limits, field.upper_limits
    if isinstance(limit := declared.detection_limit, float) and (below := values < limit).any():
        lower = np.where(below, limit, np.nan if lower is None else lower)
        values = np.where(below, np.nan, values)
    if isinstance(limit := declared.upper_limit, float) and (above := values > limit).any():
        upper = np.where(above, limit, np.nan if upper is None else upper)
        values = np.where(above, np.nan, values)
    low, high = _bounds(declared)
    # A range that ends at a limit is the assay's, and the censored values lie beyond it.
    if lower is not None and np.nanmin(lower) <= low:
        low = -np.inf
    if upper is not None and np.nanmax(upper) >= high:
        high = np.inf
    return Column(Variable(name, "continuous", bounds=(low, high)), values, lower, upper)


def _bounds(declared: VariableSettings) -> tuple[float, float]:
    low, high = declared.range or (None, None)
    return -np.inf if low is None else low, np.inf if high is None else high


def _count(name: str, field: Field, declared: VariableSettings, name_row: RowNamer) -> Column:
    values = field.values
    refuse_rows(
        (values < 0) | (values > np.floor(values)),
        name_row,
        f"Column '{name}' is a count, but has a negative or fractional value",
        "Correct it, list it in cohort.missing_codes, or make the variable continuous.",
    )
    return Column(Variable(name, "count", bounds=_bounds(declared)), values)


def check_imputable(column: Column, name_row: RowNamer, logged: bool = False) -> None:
    if column.variable.kind != "count" or not column.unknown.any():
        return
    name = column.variable.name
    remedy = f"Set variables.{name}.type to continuous."
    if logged:
        raise InputError(f"The count '{name}' may be imputed as 0, which has no log. {remedy}")
    problem = f"The count '{name}' has to be imputed, but is above {MAX_IMPUTED_COUNT}"
    refuse_rows(column.values > MAX_IMPUTED_COUNT, name_row, problem, remedy)


def with_levels(
    name: str, field: Field, declared: VariableSettings, kind: Kind, limit: int
) -> Column:
    levels = find_levels(name, field, limit)
    if declared.levels:
        levels = _in_declared_order(name, levels, declared)
    if kind == "binary" and len(levels.names) > 2:
        raise InputError(
            f"variables.{name}.type is binary, which allows two values. {levels.listing()} "
            "Make it categorical, or list the others in cohort.missing_codes."
        )
    if declared.type is None and len(levels.names) == 2:
        kind = "binary"
    reference = 0
    if declared.reference is not None:
        reference = levels.require(declared.reference, f"variables.{name}.reference")
    labels = _level_labels(name, field, levels, declared)
    variable = Variable(name, kind, levels.names, reference, level_labels=labels)
    return Column(variable, levels.codes(field.values))


def _level_labels(
    name: str, field: Field, levels: Levels, declared: VariableSettings
) -> tuple[str, ...]:
    """The file's value labels name the levels already, but yes and no have become 1 and 0."""
    if not (declared.level_labels or field.labels or field.truths):
        return ()
    labels = list(levels.names)
    if field.truths and not field.labels and set(levels.numbers) <= {0, 1}:
        labels = [field.truths[number == 1] for number in levels.numbers]
    found = {levels.find(level): words for level, words in declared.level_labels.items()}
    if list(found) == [None]:  # some may belong to levels that nobody here has, but not all
        levels.require(next(iter(declared.level_labels)), f"variables.{name}.level_labels")
    return tuple(found.get(position, label) for position, label in enumerate(labels))


def _in_declared_order(name: str, levels: Levels, declared: VariableSettings) -> Levels:
    found = dict.fromkeys(levels.find(level) for level in declared.levels)
    order = [position for position in found if position is not None]
    for position, level in enumerate(levels.names):
        if position not in order:
            raise InputError(
                f"variables.{name}.levels lacks '{level}', which occurs in the data. Add it, or "
                "list it in cohort.missing_codes."
            )
    return levels.take(order)
